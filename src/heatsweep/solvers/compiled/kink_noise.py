"""Judges the errors of an explicit step in a body whose properties have kinks or jumps.

Each node that passes a kink leaves a small error beside it, and in two or three dimensions some node does so in every
step. Such an error only moves heat between neighbours, so it soon dies away and does not add up. It need be small only
just before a saved time: within the tolerance, or at a front, small beside the step in temperature across it, which
sets the grid's own error there. What does add up shows in smooth means over the body, and those are held tightly.
"""

import numpy as np
import scipy

from heatsweep.system.parts.properties import PropertyTable
from heatsweep.system.system import System

# A bend is sharp if the capacity changes by this ratio, within this share of the named range.
_SHARP_RATIO = 2
_SHARP_WIDTH = 0.01
# What the last step before a saved time may leave at a node, as a share of the tolerance and of the step across a
# front. The n-th from last may leave n times as much, up to the most.
_TOLERANCE_SHARE = 0.1
_FRONT_SHARE = 0.01
_MOST_STEPS = 100
_REACH = 2  # nodes from the largest error, within which a front is taken to have caused it
_DEGREE = 4  # of the Bernstein polynomials that weigh the means along each axis
_FRONT_ALLOWANCE = 30  # on the means while a front is passing, since their errors then change sign from step to step


def front_temperatures(system: System) -> list[tuple[float, np.ndarray]]:
    """List each temperature at which the enthalpy has a jump or a sharp bend, with a mask of the nodes where it has."""
    found = []
    for part in system.capacities:
        function = part.function
        if not function:
            continue
        if function.is_latent:  # a melting range
            temperatures = [function.high]
        elif np.isfinite(function.high):  # a solid, whose front its liquid gives
            temperatures = []
        elif np.isfinite(function.low):  # a liquid
            temperatures = [function.low]
        else:
            temperatures = _sharp_bends(system, system.properties.tables[function])
        found += [(temperature, part.weight.full > 0) for temperature in temperatures]
    return found


def _sharp_bends(system: System, table: PropertyTable) -> list[float]:
    """List the temperatures at which a capacity changes sharply. Of knots that lie close, the sharpest counts."""
    knots = table.knots
    reach = _SHARP_WIDTH / 2 * max(float(np.ptp(system.known_range)), 1.0)
    below = abs(table.integral(knots - reach) - table.integrals)
    above = abs(table.integral(knots + reach) - table.integrals)
    sharpness = np.maximum(below / above, above / below)
    low, high = table.sound_range
    sharp = np.flatnonzero((sharpness > _SHARP_RATIO) & (knots - reach > low) & (knots + reach < high))
    if not sharp.size:
        return []
    groups = np.split(sharp, np.flatnonzero(np.diff(knots[sharp]) > 2 * reach) + 1)
    return [float(knots[group[sharpness[group].argmax()]]) for group in groups]


def _bernstein(shares: np.ndarray) -> np.ndarray:
    """Evaluate the Bernstein polynomials, a column each, at some points between 0 and 1."""
    powers = np.arange(_DEGREE + 1)
    along = shares[:, None]
    return scipy.special.comb(_DEGREE, powers) * along**powers * (1 - along) ** powers[::-1]


def _bernstein_products(shares: np.ndarray) -> np.ndarray:
    """Evaluate each product of one Bernstein polynomial for each axis, a column each. `shares` is (axes, points)."""
    products = np.ones((shares.shape[1], 1))
    for along in shares:
        products = (products[:, None] * _bernstein(along)[..., None]).reshape(len(along), -1)
    return products


class KinkNoise:
    """Tells whether a step's errors are small enough. In the means, each node's error is weighed by its `capacity`."""

    def __init__(self, system: System, capacity: np.ndarray) -> None:
        self.fronts = front_temperatures(system)
        self.at_nodes = system.unknowns.at_nodes
        self.capacity = self.at_nodes(capacity * system.free)
        self.grid = system.grid
        self.weights = [_bernstein_products(ranks) for ranks in reversed(self.grid.ranks())]
        self.totals = np.maximum(self._weighted_sums(self.capacity), 1e-300)

    def _weighted_sums(self, field: np.ndarray) -> np.ndarray:
        """Sum a field against each product of the axes' Bernstein polynomials."""
        for weights in self.weights:
            field = (field.reshape(-1, len(weights)) @ weights).T
        return field

    def _step_across(self, u: np.ndarray, node: int) -> float:
        """Return the usual difference in temperature between neighbours near a node, or 0 if no front lies there."""
        near = self.grid.nodes_near(node, _REACH)
        for temperature, nodes in self.fronts:
            own = u[near][nodes[near]]
            if own.size and own.min() <= temperature <= own.max():
                return float(np.ptp(own)) / (2 * _REACH)
        return 0.0

    def excess(self, u: np.ndarray, errors: np.ndarray, tolerance: float, allowed: float, steps_left: float) -> float:
        """Return the ratio of a step's flat `errors` to what they may be, so that up to 1 passes.

        `allowed` is for errors that add up, and `steps_left` counts to the end of the segment.
        """
        of_lumps = abs(errors[self.grid.size :]).max(initial=0)  # which pass no kink
        u, errors = self.at_nodes(u), errors[: self.grid.size]
        worst = int(abs(errors).argmax())
        across = self._step_across(u, worst)
        local = max(_TOLERANCE_SHARE * tolerance, _FRONT_SHARE * across) * min(1 + steps_left, _MOST_STEPS)
        means = self._weighted_sums(errors.reshape(u.shape) * self.capacity) / self.totals
        lasting = abs(means).max() / (_FRONT_ALLOWANCE if across else 1)
        return float(np.maximum(abs(errors[worst]) / local, max(lasting, of_lumps) / allowed))
