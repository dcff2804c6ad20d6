"""The equivalent conductivity of an air void in a building: k = d·(ha + hr).

The void is d deep along the heat flow, and b broad across it. ha stands for conduction and convection, and hr for
radiation. The formulas reproduce the values of ISO 10077-2:2012 and of ISO 6946, annex D, as public programs state
them. Both hold near 10 °C. Lengths are in metres, and coefficients in W/(m²·K).
"""

import math

from heatsweep.problem.cavities import RuledVoid
from heatsweep.problem.values.units import STEFAN_BOLTZMANN

TITLES = {"iso10077": "ISO 10077-2", "iso6946": "ISO 6946"}
AIR_DENSITY = 1.23  # kg/m³
AIR_SPECIFIC_HEAT = 1008.0  # J/(kg·K)
STILL_AIR = 0.025  # its conductivity, in W/(m·K)

_MEAN_KELVINS = 283.15
_USUAL_EMISSIVITIES = (0.9, 0.9)
_ROUND_OFF = 1e-9  # so that a size which is typed as a rule's limit is not taken to be below it


def equivalent_conductivity(void: RuledVoid, depth: float, breadth: float) -> float:
    """Returns the conductivity, in W/(m·K), of a void of that depth and breadth. A layer's breadth is infinite.

    >>> round(equivalent_conductivity(RuledVoid("iso10077", along="y"), depth=0.054, breadth=0.006), 5)
    0.20503
    """
    coefficient = _iso_10077 if void.rule == "iso10077" else _iso_6946
    conductivity = depth * coefficient(void, depth, breadth)
    return 2 * conductivity if void.is_ventilated else conductivity


def _view(depth: float, breadth: float) -> float:
    """Returns G = 1 + √(1 + (d/b)²) − d/b, which is one more than the view factor between the two faces."""
    return 1 + math.hypot(1, depth / breadth) - depth / breadth


def _iso_10077(void: RuledVoid, depth: float, breadth: float) -> float:
    """Returns ha + hr. Air in a void less than 5 mm broad does not move."""
    is_narrow = breadth < 0.005 * (1 - _ROUND_OFF)
    by_air = STILL_AIR / depth if is_narrow else max(STILL_AIR / depth, 1.57)
    if void.emissivities is None:
        return by_air + 2.11 * _view(depth, breadth)
    first, second = void.emissivities
    return by_air + 2 * STEFAN_BOLTZMANN * _MEAN_KELVINS**3 * _view(depth, breadth) / (1 / first + 1 / second - 1)


def _iso_6946(void: RuledVoid, depth: float, breadth: float) -> float:
    """Returns ha + hr. A void ten times as broad as it is deep is a layer, for which G is 2."""
    by_convection = {"sideways": 1.25, "up": 1.95, "down": 0.12 * depth**-0.44}[void.heat]
    is_layer = breadth >= 10 * depth * (1 - _ROUND_OFF)
    view = 2.0 if is_layer else _view(depth, breadth)
    first, second = void.emissivities or _USUAL_EMISSIVITIES
    return max(STILL_AIR / depth, by_convection) + 5.1 / (1 / first + 1 / second - 2 + 2 / view)
