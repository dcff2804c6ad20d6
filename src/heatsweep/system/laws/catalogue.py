"""The list of the surface laws."""

from heatsweep.problem.conditions import Condition
from heatsweep.system.laws.convection import Convection
from heatsweep.system.laws.flux import GivenFlux, Power
from heatsweep.system.laws.gradient import Gradient
from heatsweep.system.laws.law import SurfaceLaw
from heatsweep.system.laws.radiation import Radiation

LAWS: tuple[type[SurfaceLaw], ...] = (GivenFlux, Power, Convection, Gradient, Radiation)


def law_classes(condition: Condition) -> list[type[SurfaceLaw]]:
    """List the laws that act under a condition.

    A kind of condition that had none would silently pass no heat, so that is an error.
    """
    laws = [law for law in LAWS if getattr(condition, law.field) is not None]
    if not condition.is_dirichlet and len(laws) != len(condition.kinds):
        raise NotImplementedError(f"each of {[kind.key for kind in condition.kinds]} needs its class in LAWS")
    return laws
