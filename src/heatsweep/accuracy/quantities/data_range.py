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
from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.places import Box
from heatsweep.problem.problem import Problem, StoredField
from heatsweep.problem.switches import in_every_position
from heatsweep.problem.values.bulk import MissingNumbers
from heatsweep.problem.values.pixels import Pixels
from heatsweep.problem.values.units import TEMPERATURE
from heatsweep.problem.values.value import Table, Value, evaluate, variables
from heatsweep.system.initial import initial_pieces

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
        starts = [_extremes(initial, problem.domain | {"t": (0.0, 0.0)}) for initial in body.starts()]
        return cls._from_starts(problem, body, [end for ends in starts for end in ends])

    @classmethod
    def of_nodes(cls, mesh: Mesh) -> "DataRange":
        """Return the range that the nodes should keep to. Of the initial temperatures, only their own count."""
        starts = [piece.temperatures for piece in initial_pieces(mesh)]
        ends = [float(end) for values in starts for end in (values.min(), values.max())]
        return cls._from_starts(mesh.problem, mesh.body, ends)

    @classmethod
    def _from_starts(cls, problem: Problem, body: Body, starts: list[float]) -> "DataRange":
        """Widen the range of some initial temperatures by what the surfaces and the sources can do."""
        temperatures = list(starts)
        for value, box in _surface_temperatures(problem, body):
            temperatures += _extremes(value, box)
        heating = list(_extremes_of_heating(problem, body))
        can_cool = min(heating, default=0) < 0
        can_warm = max(heating, default=0) > 0
        return cls(
            -np.inf if can_cool else min(temperatures, default=-np.inf),
            np.inf if can_warm else max(temperatures, default=np.inf),
        )

    def limited(self, values: np.ndarray, fields: np.ndarray) -> np.ndarray:
        """Clip `values` to the range. They have a row for each of the `fields` that they were read from."""
        if not ((values < self.low) | (values > self.high)).any():
            return values
        nodes = fields.reshape(len(fields), -1)
        coldest, hottest = np.fmin.reduce(nodes, axis=1), np.fmax.reduce(nodes, axis=1)
        lowest = self.low - _REACH * (self.low - coldest).clip(min=0)
        highest = self.high + _REACH * (hottest - self.high).clip(min=0)
        return values.clip(lowest[:, None], highest[:, None])


def _whole_run(problem: Problem) -> Box:
    return {"t": (0.0, problem.end or max(problem.saves or [0.0]))}


def _surface_temperatures(problem: Problem, body: Body) -> Iterator[tuple[Value, Box]]:
    """Yield each fixed and ambient temperature, with the spans of space and time over which it acts."""
    run = _whole_run(problem)
    yield from ((value, run) for fluid in problem.fluids for value in fluid.temperatures)
    for faces in exposed_faces(body):
        for _, datum, value in faces.condition.data():
            if datum.quantity == TEMPERATURE:
                positions = body.grid.positions(faces.nodes(body.grid)[0]) if variables(value) else {}
                yield value, {axis: (at.min(), at.max()) for axis, at in positions.items()} | run


def _extremes_of_heating(problem: Problem, body: Body) -> Iterator[float]:
    """Yield the extremes of each load that is not tied to a temperature.

    Only their signs count: heat put in, or heat taken out. A load that could have either sign gives both.
    """
    everywhere = problem.domain | _whole_run(problem)
    loads = [layer.source for layer in body.layers if layer.source]
    loads += [fluid.power for fluid in problem.fluids if fluid.power]
    for condition in problem.conditions:
        if condition.gradient:  # its sign is that of an axis
            yield from (-1.0, 1.0)
        for kind, _, value in condition.data():
            if all(datum.quantity != TEMPERATURE for datum in kind.data):
                loads.append(value)
    for load in loads:
        if "T" in variables(load):
            yield from (-1.0, 1.0)
        else:
            yield from _extremes(load, everywhere)


def _extremes(value: Value, box: Box) -> list[float]:
    """Find the lowest and highest finite value over a box. They are infinite if its numbers are not at hand."""
    if isinstance(value, Pixels):
        return list(value.extremes)
    try:
        return [end for own in in_every_position(value) for end in _sampled_extremes(own, box)]
    except MissingNumbers:  # as for a dataset that was taken from its folder
        return [-np.inf, np.inf]


def _sampled_extremes(value: Value, box: Box) -> list[float]:
    """Find the lowest and highest finite value over a box, by sampling it ever more closely round each."""
    if isinstance(value, Table):
        return [min(value.values), max(value.values)]
    names = sorted(variables(value))
    if not names:
        return [float(evaluate(value, {}))]
    found = []
    for sign in (-1, 1):
        spans = [box[name] for name in names]
        best = -np.inf
        for _ in range(_ZOOMS):
            samples = [np.linspace(*span, _SAMPLES[len(names)]) for span in spans]
            points = dict(zip(names, np.meshgrid(*samples, indexing="ij"), strict=True))
            heights = sign * evaluate(value, points)
            heights = np.where(np.isfinite(heights), heights, -np.inf)
            best = max(best, heights.max())
            index = np.array(np.unravel_index(heights.argmax(), heights.shape))
            spans = [tuple(own.take([at - 1, at + 1], mode="clip")) for own, at in zip(samples, index, strict=True)]
        if np.isfinite(best):
            found.append(float(sign * best))
    return found
