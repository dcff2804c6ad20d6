"""Arrays, averaged over the cells of a grid so that they keep their heat and their resistance.

A cell that lies within one pixel gets that pixel's value, as if the pixel were a region. Any other is cut into pieces
at the edges of the pixels, and the arrays are read at the middle of each piece.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatsweep.mesh.tensor.axis import RADIAL_POWERS
from heatsweep.problem.arrays import is_small
from heatsweep.problem.problem import Problem
from heatsweep.problem.values.pixels import Pixels
from heatsweep.problem.values.value import Value, arrays_in, evaluate, product, split_arrays

Bounds = dict[str, np.ndarray]  # the ends of the cells along each axis, in the order of a field's dimensions
_ROUND_OFF = 1e-12  # of the axis
_SKIN = 1e-8  # of the axis: the depth that stands for a face


@dataclass(frozen=True)
class CellPieces:
    """The pieces into which pixels cut the cells of one axis, which is dimension `dim` of the arrays over them."""

    dim: int
    middles: np.ndarray
    widths: np.ndarray
    areas: Any  # across the axis, but for a constant factor
    firsts: np.ndarray  # the first piece of each cell

    def mean(self, values: np.ndarray) -> np.ndarray:
        """The mean of each cell by volume, which for a conductivity is that of layers side by side."""
        return self._weighted(values, self.widths * self.areas)

    def in_series(self, conductivities: np.ndarray) -> np.ndarray:
        """The conductivity of each cell as layers in series: ∫dx/A over ∫dx/(kA)."""
        return 1 / self._weighted(1 / conductivities, self.widths / self.areas)

    def _weighted(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        if len(self.firsts) == self.middles.size:
            return values
        return np.add.reduceat(values * weights, self.firsts, self.dim) / np.add.reduceat(
            weights, self.firsts, self.dim
        )


def in_pieces(problem: Problem, value: Value, bounds: Bounds) -> tuple[np.ndarray, dict[str, CellPieces]]:
    """Cut the cells at the pixels of a product of arrays. Returns its values in the pieces, and those of each axis."""
    axes = [axis for array in arrays_in(value) for axis in array.axes]
    names = [name for name in bounds if any(axis.name == name for axis in axes)]
    pieces = {}
    for dim, name in enumerate(names):
        ends = bounds[name]
        breaks = np.unique(np.concatenate([axis.breaks for axis in axes if axis.name == name]))
        after = np.searchsorted(ends, breaks).clip(1, len(ends) - 1)
        is_inside = np.minimum(breaks - ends[after - 1], ends[after] - breaks) > _ROUND_OFF * abs(ends).max()
        cuts = np.union1d(ends, breaks[is_inside])
        along = [-1 if other == name else 1 for other in names]
        middles = ((cuts[:-1] + cuts[1:]) / 2).reshape(along)
        areas = middles ** RADIAL_POWERS[problem.geometry] if name == "r" else 1.0
        pieces[name] = CellPieces(dim, middles, np.diff(cuts).reshape(along), areas, np.searchsorted(cuts, ends[:-1]))
    return evaluate(value, {name: own.middles for name, own in pieces.items()}), pieces


def _means(values: np.ndarray, pieces: Sequence[CellPieces]) -> np.ndarray:
    for own in pieces:
        values = own.mean(values)
    return values


def _conductivities(values: np.ndarray, pieces: dict[str, CellPieces], along: str | None) -> np.ndarray:
    """Return each cell's conductivity `along` an axis, or in no direction: the geometric mean of two bounds on it.

    The lower takes the pixels in series along the axis, and those rows side by side. The upper takes them side by side
    first. For layers that run either way the two agree, and are exact.
    """
    across = [own for name, own in pieces.items() if name != along]
    if along is None:
        return np.sqrt(_means(values, across) / _means(1 / values, across))
    if along not in pieces:
        return _means(values, across)
    lower = _means(pieces[along].in_series(values), across)
    upper = pieces[along].in_series(_means(values, across))
    return np.sqrt(lower * upper)


def _ends_and_middles(nodes: np.ndarray) -> np.ndarray:
    """Return the middles of the cells between some nodes, with the first node before them and the last after."""
    return np.concatenate([nodes[:1], (nodes[:-1] + nodes[1:]) / 2, nodes[-1:]])


class Averager:
    """Replaces the arrays in a value by their means, in a form that the grid with these `nodes` can read."""

    def __init__(self, problem: Problem, nodes: Bounds) -> None:
        self.problem = problem
        self.nodes = nodes

    def over_cells(self, value: Value) -> Value:
        """Average an amount for each volume or area over each cell."""
        if not arrays_in(value):
            return value
        arrays, rest = split_arrays(value)
        values, pieces = in_pieces(self.problem, arrays, self.nodes)
        return product([self._by_cell(arrays, _means(values, list(pieces.values())), list(pieces)), *rest])

    def weighted(self, array: Pixels, weight: Value) -> Value:
        """Average an array over each cell, weighing it by any arrays in `weight`. A cell of no weight has its mean."""
        if self.can_sample(array):
            return self.over_cells(array)
        weights, _ = split_arrays(weight)
        both = product([weights, array])
        products, pieces = in_pieces(self.problem, both, self.nodes)
        middles = {name: own.middles for name, own in pieces.items()}
        total, plain, totals_of_weight = (
            _means(np.broadcast_to(values, products.shape), list(pieces.values()))
            for values in (products, array.at(middles), evaluate(weights, middles))
        )
        means = np.divide(total, totals_of_weight, out=np.array(plain), where=totals_of_weight > 0)
        return self._by_cell(both, means, list(pieces))

    def at_faces(self, value: Value, axis: str) -> Value:
        """Average a value over each face across `axis`, as it is just beside that face."""
        nodes = self.nodes[axis]
        skin = _SKIN * np.ptp(nodes)
        planes = np.unique(np.concatenate([nodes, nodes[1:] - skin, nodes[:-1] + skin]))
        return Averager(self.problem, self.nodes | {axis: planes}).over_cells(value)

    def conductivity(self, value: Value, axis: str) -> Value:
        """Average a conductivity along `axis` over each cell. Triangles have links in all directions."""
        if not arrays_in(value):
            return value
        arrays, rest = split_arrays(value)
        values, pieces = in_pieces(self.problem, arrays, self.nodes)
        means = _conductivities(values, pieces, None if self.problem.has_shapes else axis)
        return product([self._by_cell(arrays, means, list(pieces)), *rest])

    def round_nodes(self, value: Value) -> Value:
        """Average a temperature over the half cells round each node, unless the nodes can read it as it is."""
        if not arrays_in(value) or self.can_sample(value):
            return value
        arrays, rest = split_arrays(value)
        bounds = {name: _ends_and_middles(own) for name, own in self.nodes.items()}
        values, pieces = in_pieces(self.problem, arrays, bounds)
        return product([Pixels.of({name: bounds[name] for name in pieces}, _means(values, [*pieces.values()])), *rest])

    def can_sample(self, value: Value) -> bool:
        """Whether a value's arrays are smooth, and have no more intervals than the grid."""
        return all(
            array.is_smooth and all(axis.count < len(self.nodes[axis.name]) for axis in array.axes)
            for array in arrays_in(value)
        )

    def _by_cell(self, arrays: Value, means: np.ndarray, axes: list[str]) -> Value:
        """Make an array of the cells' means.

        Triangles read data at their nodes and links, and know only the jumps that they are fitted to. For them it is
        linear between the cells' middles, which gives a node or link of the lattice the mean of the cells round it.
        """
        problem = self.problem
        if problem.has_shapes and self.can_sample(arrays):
            return arrays
        bounds = {name: self.nodes[name] for name in axes}
        is_fitted = all(is_small(array, problem.domain) and not array.is_smooth for array in arrays_in(arrays))
        if is_fitted or not problem.has_shapes:
            return Pixels.of(bounds, means)
        points = {name: _ends_and_middles(own) for name, own in bounds.items()}
        return Pixels.of(points, np.pad(means, 1, mode="edge"), is_smooth=True)
