"""Corners, patch edges and thin parts of a body of two or three dimensions.

At a corner the temperature goes as r^λ. With λ < 1 an even grid converges only as h^(2λ), and nodes that crowd in
geometrically restore second order, until the smallest cells are reached.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from heatsweep.mesh.arrays.indexing import lower, upper
from heatsweep.mesh.body.contacts import resistances
from heatsweep.problem.cases.mesh_spec import RefinementPoint
from heatsweep.problem.geometry import edges
from heatsweep.problem.problem import Problem
from heatsweep.problem.values.value import evaluate
from heatsweep.system.stability import telling_temperatures
from heatsweep.system.system import System

# A refinement point's size, as a share of the thinnest part beside it, by the number of axes.
STRONG = {2: 1 / 200, 3: 1 / 30}  # where λ is 1/2 to 2/3
WEAK = {2: 1 / 10, 3: 1 / 3}  # where λ is near 1
_STRONG_CONTRAST = 2  # of conductivities


def mean_conductivities(system: System, axis_number: int = 0) -> np.ndarray:
    """Return for each cell its material's mean conductivity along one principal axis, and 0 in a cut-out."""
    conductivity = np.zeros(system.grid.everywhere.shape)
    at = {**system.grid.centres, "T": np.float64(np.mean(telling_temperatures(system)))}
    for material, cells in system.body.materials.items():
        values = np.nan_to_num(evaluate(material.conductivity[axis_number], at), nan=1.0)
        values, is_own = np.broadcast_arrays(values, cells)
        conductivity = np.where(cells, abs(values[is_own]).mean(), conductivity)
    return conductivity


class Corners:
    """Finds the corners of a body made of boxes, from its system on a coarse tensor grid."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.grid = system.grid
        self.edges = [np.array(edges(system.problem, axis.name)) for axis in self.grid.axes]
        self.conductivity = mean_conductivities(system)

    def _thinnest(self, dim: int, position: float) -> float:
        """Return the length of the shortest stretch between edges that touches a position along one axis."""
        bounds = self.edges[dim]
        at = int(abs(bounds - position).argmin())
        return float(np.diff(bounds)[max(at - 1, 0) : at + 1].min())

    def _corner(self, positions: dict[int, float], is_strong: bool, most: float = np.inf) -> list[RefinementPoint]:
        """Return a refinement point on each axis of a corner, whose `positions` are by dimension.

        Their size is a share of the thinnest part beside the corner, or of `most` if that is less.
        """
        thinnest = min(most, *(self._thinnest(*each) for each in positions.items()))
        shares = STRONG if is_strong else WEAK
        size = thinnest * shares[self.grid.ndim]
        places = [(self.grid.axes[dim], at) for dim, at in positions.items()]
        places += [(axis, axis.nodes[0]) for axis, at in places if axis.is_periodic and at == axis.nodes[-1]]
        return [RefinementPoint(axis.name, (float(at),) * 2, size) for axis, at in places]

    def _junctions(self) -> Iterator[tuple[dict[int, float], np.ndarray]]:
        """Yield each point, or line in 3D, where cells meet other than in layers.

        With its positions by dimension come the four conductivities round it: a, b, c and d, where a lies
        diagonally across from d.
        """
        k = self.conductivity
        for dim, axis in enumerate(self.grid.axes):
            if axis.is_periodic and k.shape[dim] > 1:
                k = np.concatenate([k, k.take([0], axis=dim)], axis=dim)
        for first, second in itertools.combinations(range(k.ndim), 2):
            four = np.array([k[one(first)][other(second)] for one in (lower, upper) for other in (lower, upper)])
            a, b, c, d = four
            is_corner = ~(((a == b) & (c == d)) | ((a == c) & (b == d)))
            found = {(at[first], at[second], *four[(slice(None), *at)]) for at in np.argwhere(is_corner)}
            for i, j, *around in sorted(found):
                positions = {first: self.grid.axes[first].nodes[i + 1], second: self.grid.axes[second].nodes[j + 1]}
                yield positions, np.array(around)

    def refinement_points(self, with_junctions: bool = True) -> list[RefinementPoint]:
        """Return the refinement points of the junctions, the edges of patches and the thin parts."""
        found = []
        if with_junctions:
            for positions, around in self._junctions():
                if np.count_nonzero(around) > 1:  # one cell alone is a convex corner
                    is_strong = around.max() > _STRONG_CONTRAST * around.min()
                    found += self._corner(positions, is_strong)
            found += self._tilted_corners()
        return found + list(self._patch_edges()) + list(self._thin_parts())

    def _tilted_corners(self) -> Iterator[RefinementPoint]:
        """Yield refinement points wherever two edges cross in a tilted body, for which a right angle is none."""
        if self.system.problem.is_tilted:
            is_strong = bool(self.system.dirichlet.surfaces)
            for positions in itertools.product(*(bounds.tolist() for bounds in self.edges)):
                yield from self._corner(dict(enumerate(positions)), is_strong)

    def contact_ends(self, problem: Problem) -> Iterator[RefinementPoint]:
        """Yield refinement points where a contact ends or changes, inside the body.

        `problem` has the contacts, which the system lacks.
        """
        if not problem.contacts:
            return
        axes = self.grid.axes
        for across, along in itertools.permutations(range(self.grid.ndim), 2):
            changes = np.diff(resistances(problem, self.system.body, across), axis=along)
            for i, j in sorted({(at[across], at[along]) for at in np.argwhere(changes)}):
                positions = {across: axes[across].nodes[i + 1], along: axes[along].nodes[j + 1]}
                yield from self._corner(positions, is_strong=True)

    def slowest_order(self) -> float:
        """Return the order of convergence that the worst junction allows, which is 2 at most.

        Where two good conductors meet only at a corner, between poor ones, it is 2λ, with λ = (4/π) atan
        √(poor/good).
        """
        order = 2.0
        for _, (a, b, c, d) in self._junctions():
            for good, poor in ((min(a, d), max(b, c)), (min(b, c), max(a, d))):
                if good > poor:
                    order = min(order, 8 / np.pi * np.arctan(np.sqrt(poor / good)))
        return float(order)

    def _patch_edges(self) -> Iterator[RefinementPoint]:
        """Yield refinement points where the condition changes within a side."""
        problem = self.system.problem
        names = [axis.name for axis in self.grid.axes]
        for side, patches in problem.sides.items():
            across = names.index(side[0])
            low, high = problem.domain[side[0]]
            plane = high if side.endswith("max") else low
            is_strong = any(patch.condition.is_dirichlet for patch in patches)
            for patch in patches:
                for axis, span in patch.box.items():
                    for edge in set(span) - set(problem.domain[axis]):
                        positions = {names.index(axis): edge, across: plane}
                        yield from self._corner(positions, is_strong, self._film_length)

    @property
    def _film_length(self) -> float:
        """The least k/h: the length within which a surface under convection acts as one at a fixed temperature."""
        system = self.system
        lengths = [np.inf]
        hottest = system.known_range[1]
        for surface in system.loads.surfaces:
            times = system.timeline.sample_times if surface.varies_in_time else [0.0]
            u = np.full(len(surface.nodes), hottest)
            films = [np.median(surface.conductance(u, t) / surface.site.area) for t in times]
            if max(np.nan_to_num(films)) > 0:
                poorest = self.conductivity[self.conductivity > 0].min()
                lengths.append(poorest * system.units.kelvins / max(films) / system.units.metres)
        return float(min(lengths))

    def _thin_parts(self) -> Iterator[RefinementPoint]:
        """Yield a refinement point on each inner edge, and on each side through which heat passes.

        Along a thin part, the temperature adjusts to each edge within a few of its thicknesses.
        """
        system, grid = self.system, self.grid
        sides = {surface.name for surface in system.surfaces}
        film = self._film_length if system.dirichlet.surfaces else np.inf
        is_layered = sum(len(bounds) > 2 for bounds in self.edges) < 2
        for dim, axis in enumerate(grid.axes):
            across = min(np.diff(bounds).min() for other, bounds in enumerate(self.edges) if other != dim)
            start, *inner, end = self.edges[dim].tolist()
            for edge in inner:
                size = across if is_layered else self._thinnest(dim, edge)
                yield RefinementPoint(axis.name, (edge, edge), float(size))
            for edge, side in ((start, "min"), (end, "max")):
                if f"{axis.name}_{side}" in sides:
                    yield RefinementPoint(axis.name, (edge, edge), float(min(across, film)))


def touches_at_a_corner(system: System) -> bool:
    """Whether two solid cells share nodes but no face. The nodes conduct, where a true point contact would not."""
    return system.grid.joins_at_a_corner(system.body.solid)
