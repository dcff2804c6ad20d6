"""Judges the errors of an explicit step while a front is passing through the grid.

Each node that passes a melting point, or a jump of the capacity, leaves a small error beside it. In two or three
dimensions some node does so in every step. Such an error moves heat between neighbours, so it soon dies away and does
not add up. It need only be small beside the grid's own error there, which is a share of the step in temperature across
the front. What does add up shows in the mean over a block of nodes, and that is held as tightly as ever.
"""

import numpy as np

from heatsweep.model.balance import Model
from heatsweep.model.geometry.grid import lower, upper

_SHARP_RATIO, _SHARP_WIDTH = 2, 0.01  # a capacity that changes by this ratio, within this share of the named range
# Of the step across the front: what the last step before a saved time may leave, and what any may.
_LAST_SHARE, _MOST_SHARE = 0.01, 0.3
_BLOCKS = 4  # along each axis
_BLOCK_ALLOWANCE = 100  # times the whole body's


def front_temperatures(model: Model) -> list[tuple[float, np.ndarray]]:
    """Each temperature at which the enthalpy has a jump or a sharp bend, with the nodes where it has."""
    found = []
    for term in model.capacities:
        if not term.function or np.isfinite(term.function.high):
            continue
        if np.isfinite(term.function.low):  # a liquid
            found.append((term.function.low, term.weight.full > 0))
            continue
        knots, table = model.properties.knots, model.properties.tables[term.function]
        reach = _SHARP_WIDTH / 2 * max(float(np.ptp(model.known_range)), 1.0)
        below, above = (abs(table.integral(knots + way * reach) - table.integrals) for way in (-1, 1))
        sharpness = np.maximum(below / above, above / below)
        low, high = table.sound_range
        sharp = np.flatnonzero((sharpness > _SHARP_RATIO) & (knots - reach > low) & (knots + reach < high))
        for group in np.split(sharp, np.flatnonzero(np.diff(knots[sharp]) > 2 * reach) + 1) if sharp.size else ():
            found.append((float(knots[group[sharpness[group].argmax()]]), term.weight.full > 0))
    return found


class FrontNoise:
    """`capacity` weighs the nodes' errors."""

    def __init__(self, model: Model, capacity: np.ndarray) -> None:
        self.capacity = capacity * model.free
        self.starts = [np.unique(count * np.arange(_BLOCKS) // _BLOCKS) for count in model.shape]
        self.block_capacity = np.maximum(self._summed(self.capacity), 1e-300)
        dims = range(model.grid.ndim)
        self.fronts = [
            (temperature, [nodes[lower(dim)] & nodes[upper(dim)] for dim in dims])
            for temperature, nodes in front_temperatures(model)
        ]

    def _summed(self, field: np.ndarray) -> np.ndarray:
        for dim in reversed(range(field.ndim)):
            field = np.add.reduceat(field, self.starts[dim], axis=dim)
        return field

    def step_across(self, u: np.ndarray) -> float:
        """The largest difference in temperature along a link that a front lies on; 0 if there is no front."""
        largest = 0.0
        for temperature, links in self.fronts:
            is_above = u > temperature
            for dim, is_within in enumerate(links):
                first, second = lower(dim), upper(dim)
                crosses = (is_above[first] != is_above[second]) & is_within
                largest = max(largest, abs(u[first][crosses] - u[second][crosses]).max(initial=0.0))
        return largest

    def excess(self, errors: np.ndarray, allowed: float, across: float, steps_left: float) -> float:
        """`allowed` is for errors that add up, and `steps_left` counts to the end of the segment."""
        local = max(across * min(_LAST_SHARE * (1 + steps_left), _MOST_SHARE), allowed)
        heat = self._summed(errors.reshape(self.capacity.shape) * self.capacity)
        in_blocks = abs(heat / self.block_capacity).max() / _BLOCK_ALLOWANCE
        in_all = abs(heat.sum()) / self.block_capacity.sum()
        return float(max(abs(errors).max() / local, max(in_blocks, in_all) / allowed))
