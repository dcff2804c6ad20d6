"""The coarse grids of multigrid, and their matrices.

Planes of nodes are dropped along one axis at a time, where the cells are thinnest, so that coarse cells come near to
cubes. A dropped node is interpolated by its own conductances, and its links pass to the planes beside it. Every level
so keeps the seven-point pattern, as in Ashby and Falgout (1996).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from heatsweep.mesh.arrays.indexing import lower, planes_at, upper
from heatsweep.system.system import System

FIXED = 1e100  # the diagonal term of a node whose temperature is prescribed
# A plane is dropped if a cell beside it is thinner than this, in units of the level's spacing.
_THIN = 1.45
_THIN_AT_AN_EDGE = 0.45  # for a plane on the edge of a region or patch


@dataclass(frozen=True)
class Network:
    """A symmetric seven-point matrix: the conductances along each dimension, and those from each node to zero."""

    links: list[np.ndarray]
    diagonal_term: np.ndarray

    def diagonal(self) -> np.ndarray:
        diagonal = self.diagonal_term.copy()
        for dim, links in enumerate(self.links):
            diagonal[lower(dim)] += links
            diagonal[upper(dim)] += links
        return diagonal


@dataclass(frozen=True)
class Transfer:
    """How fields pass between a grid of `shape` and one with fewer planes along `dim`."""

    shape: tuple[int, ...]
    dim: int
    places: np.ndarray  # each plane's index on the coarse grid, or −1 − n for the nth that is dropped
    weights: tuple[np.ndarray, np.ndarray]  # the shares of each dropped node that go to the planes before and after

    @cached_property
    def _planes(self) -> tuple[np.ndarray, ...]:
        return _planes(self.places)

    def restricted(self, fine: np.ndarray) -> np.ndarray:
        """Gather a field of heat rates onto the coarse grid."""
        kept, dropped, *beside = self._planes
        coarse, lost = _take(fine, kept, self.dim), _take(fine, dropped, self.dim)
        for planes, weight in zip(beside, self.weights, strict=True):
            coarse[planes_at(self.dim, planes)] += weight * lost
        return coarse

    def interpolated(self, coarse: np.ndarray) -> np.ndarray:
        """Spread a field of temperatures over the fine grid, by the transpose of `restricted`."""
        _, dropped, before, after = self._planes
        to_before, to_after = self.weights
        fine = _take(coarse, self.places, self.dim)  # the dropped planes are filled in below
        between = to_before * _take(coarse, before, self.dim) + to_after * _take(coarse, after, self.dim)
        fine[planes_at(self.dim, dropped)] = between
        return fine


def _take(field: np.ndarray, planes: np.ndarray, dim: int) -> np.ndarray:
    """Copy some planes of a field. Clipping their indices is a third quicker than checking them."""
    return field.take(planes, dim, mode="clip")


def _planes(places: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the fine indices of the kept planes and of the dropped, and the coarse ones before and after the dropped.

    A plane at the end has one neighbour, which stands on both sides of it.
    """
    dropped = np.flatnonzero(places < 0)
    before = places[dropped - 1]
    after = places[dropped + 1] if places[-1] >= 0 else before
    return np.flatnonzero(places >= 0), dropped, before, after


def planes_to_drop(system: System) -> Iterator[dict[int, np.ndarray]]:
    """Yield, for each coarser level, a mask over the planes of each dimension that loses some."""
    positions, is_edge = [], []
    for dim, axis in enumerate(system.grid.axes):
        widths = np.where(axis.widths > 0, axis.widths, np.roll(axis.widths, 1))  # a contact counts as a cell
        positions.append(np.append(0.0, np.cumsum(widths)) / np.sqrt(_typical_conductivity(system, dim)))
        is_edge.append(np.isin(np.arange(len(axis.nodes)), axis.edges))
    spacing = min(np.diff(along).min() for along in positions)
    while max(map(len, positions)) > 1:
        level = {}
        for dim, along in enumerate(positions):
            is_dropped = _dropped(np.diff(along) / spacing, is_edge[dim])
            if is_dropped.any():
                level[dim] = is_dropped
                positions[dim] = along[~is_dropped]
                is_edge[dim] = is_edge[dim][~is_dropped]
        if level:
            yield level
        spacing *= 2


def _typical_conductivity(system: System, dim: int) -> float:
    """Return the geometric mean of the conductivity along one dimension, or 1 if every material is isotropic.

    Only its ratio to the others' matters: a cell acts as a thinner one along a dimension in which it
    conducts well.
    """
    phases = [phase for material in system.problem.materials for phase in material.phases]
    if all(len(set(phase.conductivity)) == 1 for phase in phases):
        return 1.0
    grid = system.grid
    coefficients = system.conduction.along(dim)
    conductance = sum(part.weight.full * system.properties.typical(part.function) for part in coefficients)
    geometry = grid.spread(system.body.solid, dim, grid.axes[dim].link).multiplied()
    is_link = (geometry > 0) & (conductance > 0)
    if not is_link.any():
        return 1.0
    conductivities = np.asarray(conductance)[is_link] / geometry[is_link]
    return float(np.exp(np.log(conductivities).mean()))


def _dropped(widths: np.ndarray, is_edge: np.ndarray) -> np.ndarray:
    """Choose the planes to drop from an axis whose cells have these widths.

    No two are neighbours, and an end of the axis goes only when the two ends are all that is left of
    it.
    """
    dropped = np.zeros(len(is_edge), dtype=bool)
    if len(widths) == 1:
        dropped[1] = widths[0] < _THIN_AT_AN_EDGE
        return dropped
    thinnest = np.minimum(widths[1:], widths[:-1])
    first_choice = (thinnest < _THIN) & ~is_edge[1:-1]
    for candidates in (first_choice, thinnest < _THIN_AT_AN_EDGE):
        for plane in (1 + np.flatnonzero(candidates)).tolist():
            dropped[plane] |= not (dropped[plane - 1] or dropped[plane + 1])
    return dropped


def coarsened(fine: Network, dim: int, is_dropped: np.ndarray) -> tuple[Network, Transfer]:
    """Drop some planes of one dimension, and return the coarser matrix and the transfer to its grid.

    Along that dimension, this is Gaussian elimination of the planes' nodes.
    """
    places = np.where(is_dropped, -np.cumsum(is_dropped), np.cumsum(~is_dropped) - 1)
    kept, dropped, before, after = _planes(places)
    has_next = not is_dropped[-1]

    at = partial(planes_at, dim)
    back = fine.links[dim].take(dropped - 1, dim)
    forth = fine.links[dim].take(dropped, dim) if has_next else np.zeros_like(back)
    leak = fine.diagonal_term.take(dropped, dim)
    # What is joined to neither plane, as a fin that has become one plane thick, moves to the one before it.
    is_loose = (back + forth == 0) & (leak < FIXED)
    total = np.where(is_loose, 1.0, back + forth + leak)
    to_before = np.where(is_loose, 1.0, back / total)
    to_after = forth / total

    links = []
    extra = np.zeros(leak.shape)  # what the dropped planes' own links add to their leak
    for other, own in enumerate(fine.links):
        if other == dim:
            coarse = _take(own, kept[:-1], dim)
            if has_next:
                coarse[at(before)] = back * to_after
        else:
            coarse = _take(own, kept, dim)
            if own.size:
                for_before, for_after = _passed_on(own.take(dropped, dim), other, to_before, to_after, extra)
                coarse[at(before)] += for_before
                coarse[at(after)] += for_after
        links.append(coarse)
    leak += extra
    diagonal_term = _take(fine.diagonal_term, kept, dim)
    diagonal_term[at(before)] += leak * to_before
    diagonal_term[at(after)] += leak * to_after
    transfer = Transfer(fine.diagonal_term.shape, dim, places, (to_before, to_after))
    return Network(links, diagonal_term), transfer


def _passed_on(
    links: np.ndarray, along: int, to_before: np.ndarray, to_after: np.ndarray, leak: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the parts of a dropped plane's own links that go to the planes before and after it.

    A link goes where both its ends go. If one end is held back, as a Dirichlet node is, it adds to the other's `leak`.
    """
    first, second = lower(along), upper(along)
    followed = to_before + to_after
    lag = followed[second] - followed[first]
    if lag.any():
        leak[first] += links * np.minimum(lag, 0) ** 2
        leak[second] += links * np.maximum(lag, 0) ** 2
    before = np.sqrt(to_before[first] * to_before[second])
    after = np.sqrt(to_after[first] * to_after[second])
    links = links * np.minimum(followed[first], followed[second]) / np.maximum(before + after, 1e-300)
    return links * before, links * after
