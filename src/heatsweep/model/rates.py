"""A linear model divided by its capacities, one axis at a time: the form that the stepping kernels take."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heatsweep.model.balance import Model
from heatsweep.model.grid import lower, upper
from heatsweep.study.values.value import variables


@dataclass(frozen=True)
class Line:
    """du/dt along one axis of a separable model: below*(u[i-1] - u[i]) + above*(u[i+1] - u[i]) - loss*u[i]."""

    mass: np.ndarray  # the lines' masses multiply to C
    below: np.ndarray
    above: np.ndarray
    loss: np.ndarray
    free: slice
    is_plain: bool  # evenly spaced and straight, of one material

    @property
    def decay(self) -> np.ndarray:
        return self.below + self.above + self.loss


def has_line_rates(model: Model) -> bool:
    """Whether conduction along each axis is the same on every line of nodes."""
    weights = [term.weight for group in (model.capacities, *model.conductances) for term in group]
    uniform = all(weight.core.size == 1 for weight in weights)
    return model.is_linear and not model.body.has_voids and (uniform or model.grid.ndim == 1)


def conduction_rates(model: Model, dim: int) -> tuple[np.ndarray, np.ndarray]:
    """(below, above): along one line where all lines are alike, and otherwise at every node."""
    conductance = model.conductances[dim][0].weight
    if has_line_rates(model):
        link, capacity = conductance.at(_line(model, dim, -1)), model.capacity.at(_line(model, dim, 0))
        return np.append(0.0, link) / capacity, np.append(link, 0.0) / capacity
    below, above = np.zeros(model.shape), np.zeros(model.shape)
    np.divide(conductance.full, model.capacity.full[upper(dim)], below[upper(dim)], where=model.free[upper(dim)])
    np.divide(conductance.full, model.capacity.full[lower(dim)], above[lower(dim)], where=model.free[lower(dim)])
    return below, above


def _line(model: Model, dim: int, fewer: int) -> tuple[np.ndarray, ...]:
    along = np.arange(model.shape[dim] + fewer)
    return tuple(along if other == dim else np.zeros_like(along) for other in range(model.grid.ndim))


def separate(model: Model, t: float = 0.0) -> list[Line] | None:
    """The model as one line a dimension, if it is a sum of such: each side must have one kind of condition all over."""
    if not has_line_rates(model):
        return None
    lines = []
    for dim, axis in enumerate(model.grid.axes):
        count = model.shape[dim]
        capacity, loss, ends = model.capacity.at(_line(model, dim, 0)), np.zeros(count), [0, count]
        for surface in model.surfaces:
            condition, end = surface.condition, 0 if surface.outward < 0 else -1
            if surface.dim != dim or (condition.temperature is None and condition.h is None):
                continue
            is_whole = len(surface.nodes) * count == model.grid.size and _is_one_patch(model, surface.name)
            if not is_whole or (model.grid.ndim > 1 and variables(condition.h) - {"t", axis.name}):
                return None
            if condition.temperature is not None:
                ends[end] -= surface.outward
            else:
                corner = np.unravel_index(surface.nodes[:1], model.shape)
                loss[end] = surface.linear_terms(t)[1][0] / model.capacity.at(corner)[0]
        mass = capacity if dim == 0 else capacity / capacity[0]
        is_plain = axis.is_even and axis.is_straight and model.capacity.core.size == 1
        is_plain = is_plain and model.conductances[dim][0].weight.core.size == 1
        lines.append(Line(mass, *conduction_rates(model, dim), loss, slice(*ends), is_plain))
    return lines


def _is_one_patch(model: Model, side: str) -> bool:
    box = model.problem.sides[side][-1].box
    return all(span == model.problem.domain[axis] for axis, span in box.items())


@dataclass(frozen=True)
class Exchange:
    """The surfaces across one dimension, at one time, as lists over the free nodes that they touch."""

    nodes: np.ndarray
    gain: np.ndarray  # du/dt = gain - loss * u
    loss: np.ndarray
    # The heat that enters all free nodes through these faces, fixed ones too, is offset + weights @ u[probes].
    offset: float
    probes: np.ndarray
    weights: np.ndarray

    def intake(self, u: np.ndarray) -> float:
        return self.offset + float(self.weights @ u.reshape(-1)[self.probes])


def exchange(model: Model, t: float, dim: int | None = None) -> Exchange:
    """Across `dim`, or across every dimension."""
    none = np.empty(0)
    listed = [(none.astype(np.intp), none, none, none)]
    for surface, (kept, capacity) in zip(model.open, model.open_capacities, strict=True):
        if dim in (None, surface.dim):
            load, film = surface.linear_terms(t)
            listed.append((surface.nodes[kept], load[kept], film[kept], capacity))
    nodes, load, film, capacity = (np.concatenate(column) for column in zip(*listed, strict=True))
    probes, weights = [nodes], [-film]
    for rim in model.rims:
        if dim in (None, rim.dim):
            probes += [model.fixed[rim.slots[rim.to_free]], rim.neighbours[rim.to_free]]
            weights += [rim.conductance[rim.to_free], -rim.conductance[rim.to_free]]
    return Exchange(nodes, load / capacity, film / capacity, float(load.sum()), *map(np.concatenate, (probes, weights)))


def source_rate(model: Model, t: float) -> tuple[np.ndarray, float]:
    """du/dt from the source, flat (empty if there is none), and the heat that it makes in the free nodes."""
    source = model.source(t)
    if source is None:
        return np.empty(0), 0.0
    rate = model.capacity.multiplied()
    np.divide(source, rate, out=rate, where=model.free)
    rate *= model.free
    return rate.reshape(-1), float(source.sum(where=model.free))


class SourceRate:
    """`source_rate` by time, worked out once where the source is constant."""

    def __init__(self, model: Model) -> None:
        self.model = model

    @cached_property
    def _constant(self) -> tuple[np.ndarray, float]:
        return source_rate(self.model, 0.0)

    def __call__(self, t: float) -> tuple[np.ndarray, float]:
        return source_rate(self.model, t) if self.model.source_varies else self._constant


def kernel_conduction(model: Model) -> tuple[tuple[int, ...], tuple[np.ndarray, ...], bool]:
    """The conduction kernels' shape, rates and per_node. A dimension that the grid lacks has rates of zero."""
    rates = [rate.reshape(-1) for dim in range(model.grid.ndim) for rate in conduction_rates(model, dim)]
    return (1, 1, *model.shape)[-3:], (*[np.zeros(1)] * (6 - len(rates)), *rates), not has_line_rates(model)
