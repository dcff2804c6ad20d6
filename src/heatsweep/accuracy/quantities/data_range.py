"""Keeps values that are read between nodes within the range of the problem's temperatures.

Unless heat is put in, no temperature lies above all the initial, fixed and ambient ones; and unless heat is taken out,
none lies below them. That is the maximum principle.
The nodes obey it, but a cubic through them need not, as just ahead of a steep front.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heatsweep.mesh.body.body import Body
from heatsweep.mesh.body.faces import exposed_faces
from heatsweep.problem.places import Box
from heatsweep.problem.problem import Problem, StoredField
from heatsweep.problem.values.units import TEMPERATURE
from heatsweep.problem.values.value import Table, Value, evaluate, variables

# Where nodes pass an end of the range, as where a method rings, a peak between them may pass it by this many times
# as much.
_REACH = 2
_SAMPLES = {1: 1025, 2: 65, 3: 17, 4: 9}  # along each variable of a formula, by the number of those
_ZOOMS = 4


@dataclass(frozen=True)
class DataRange:
    """The lowest and the highest temperature that a body can reach. An end is infinite where that is not known."""

    low: float
    high: float

    @classmethod
    def of(cls, problem: Problem, body: Body) -> "DataRange":
        if any(isinstance(initial, StoredField) for initial in body.starts()):
            return cls(-np.inf, np.inf)
        temperatures = [extreme for value, box in _temperatures(problem, body) for extreme in _extremes(value, box)]
        heating = list(_extremes_of_heating(problem, body))
        can_cool, can_warm = min(heating, default=0) < 0, max(heating, default=0) > 0
        return cls(
            -np.inf if can_cool else min(temperatures, default=-np.inf),
            np.inf if can_warm else max(temperatures, default=np.inf),
        )

    def limited(self, values: np.ndarray, fields: np.ndarray) -> np.ndarray:
        """`values` has a row for each of the `fields` that it was read from."""
        if not ((values < self.low) | (values > self.high)).any():
            return values
        nodes = fields.reshape(len(fields), -1)
        coldest, hottest = np.fmin.reduce(nodes, axis=1), np.fmax.reduce(nodes, axis=1)
        lowest = self.low - _REACH * (self.low - coldest).clip(min=0)
        highest = self.high + _REACH * (hottest - self.high).clip(min=0)
        return values.clip(lowest[:, None], highest[:, None])


def _temperatures(problem: Problem, body: Body) -> Iterator[tuple[Value, Box]]:
    """Each initial, fixed and ambient temperature that acts, with the spans of space and time over which it does."""
    run = {"t": (0.0, problem.end or max(problem.saves or [0.0]))}
    for faces in exposed_faces(body):
        for _, datum, value in faces.condition.data():
            if datum.quantity == TEMPERATURE:
                positions = body.grid.positions(faces.nodes(body.grid)[0]) if variables(value) else {}
                yield value, {axis: (at.min(), at.max()) for axis, at in positions.items()} | run
    for initial in body.starts():
        yield initial, problem.domain | {"t": (0.0, 0.0)}


def _extremes_of_heating(problem: Problem, body: Body) -> Iterator[float]:
    """Of each load that is not tied to a temperature. Only their signs count: heat put in, or heat taken out."""
    everywhere = problem.domain | {"t": (0.0, problem.end or max(problem.saves or [0.0]))}
    loads = [layer.source for layer in body.layers if layer.source]
    for condition in problem.conditions:
        if condition.gradient:  # its sign is that of an axis
            yield from (-1.0, 1.0)
        loads += [value for kind, _, value in condition.data() if all(one.quantity != TEMPERATURE for one in kind.data)]
    for load in loads:
        yield from (-1.0, 1.0) if "T" in variables(load) else _extremes(load, everywhere)


def _extremes(value: Value, box: Box) -> list[float]:
    """The lowest and highest finite value over a box, by sampling it ever more closely round each."""
    if isinstance(value, Table):
        return [min(value.values), max(value.values)]
    names = sorted(variables(value))
    if not names:
        return [float(evaluate(value, {}))]
    found = []
    for sign in (-1, 1):
        spans, best = [box[name] for name in names], -np.inf
        for _ in range(_ZOOMS):
            samples = [np.linspace(*span, _SAMPLES[len(names)]) for span in spans]
            heights = sign * evaluate(value, dict(zip(names, np.meshgrid(*samples, indexing="ij"), strict=True)))
            heights = np.where(np.isfinite(heights), heights, -np.inf)
            best = max(best, heights.max())
            index = np.array(np.unravel_index(heights.argmax(), heights.shape))
            spans = [tuple(own.take([at - 1, at + 1], mode="clip")) for own, at in zip(samples, index, strict=True)]
        if np.isfinite(best):
            found.append(float(sign * best))
    return found
