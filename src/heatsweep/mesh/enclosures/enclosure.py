"""One space's walls, and the share of the radiation from each that reaches each other."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from heatsweep.errors import SolveError
from heatsweep.mesh.enclosures.mirrors import Mirrors
from heatsweep.mesh.enclosures.spaces import Spaces
from heatsweep.mesh.enclosures.visibility import exchange_lengths, is_convex
from heatsweep.mesh.enclosures.walls import Walls
from heatsweep.mesh.mesh import Mesh

_LEAK = 1e-7  # of all the walls' area: more than round-off could leave unaccounted for


@dataclass(frozen=True)
class ViewFactors:
    """Fᵢⱼ from each face to each other, and from each to the ambient.

    They are reciprocal, Aᵢ·Fᵢⱼ = Aⱼ·Fⱼᵢ, and those of a face sum to one.
    """

    between: np.ndarray
    to_ambient: np.ndarray


@dataclass(frozen=True)
class Enclosure:
    """The `walls` of one space, which are the slice `faces` of all the mesh's.

    The `sides` that it reaches are mirrors if it `is_cavity`, and otherwise show it the ambient.
    """

    mesh: Mesh
    faces: slice
    walls: Walls
    sides: set[str]
    is_cavity: bool

    @property
    def is_open(self) -> bool:
        return bool(self.sides) and not self.is_cavity

    @property
    def is_convex(self) -> bool:
        """Whether nothing in it casts a shadow, and it has no mirror."""
        return self.mesh.grid.ndim == 1 or (not self.sides and is_convex(*self.walls.points))

    @property
    def copies(self) -> int:
        """The number of times that each face of a plate is seen: once, and once more for each of its images."""
        points, mirrors = self._with_mirrors()
        return mirrors.copies(points)

    def view_factors(self) -> ViewFactors:
        """Work out the view factors. What a face sees of nothing else, as a hollow one does, it sees of itself."""
        areas = self.walls.areas.sum(axis=0)
        exchange, to_ambient = self._along_one_axis(areas) if self.mesh.grid.ndim == 1 else self._in_plane(areas)
        exchange[np.diag_indices(len(areas))] += areas - exchange.sum(axis=1) - to_ambient
        exchange /= areas[:, None]
        return ViewFactors(exchange, to_ambient / areas)

    def _along_one_axis(self, areas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return A·F between the faces, and to the ambient. All that leaves the smaller of two reaches the other."""
        exchange = areas.min() * (1 - np.eye(len(areas)))
        if not self.is_open:
            return exchange, np.zeros(len(areas))
        [side] = self.sides
        return exchange, np.minimum(areas, self.mesh.grid.axes[0].area[0 if side.endswith("min") else -1])

    def _in_plane(self, areas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return A·F between the faces, and to the ambient."""
        metres = self.mesh.problem.units.metres
        points, mirrors = self._with_mirrors()
        chords = abs(points[1] - points[0])
        outward = np.where(self.walls.bends > 0, areas / metres, chords)  # a hollow arc looks out through its chord
        exchange = exchange_lengths(mirrors.scene(points, self.walls.bends))
        left_over = outward - exchange.sum(axis=1)
        has_far_views = mirrors.reach(points) > 0
        leaks = -left_over if self.is_open or has_far_views else abs(left_over)
        if leaks.max() > _LEAK * chords.sum() + (outward - chords).sum():
            place = self.mesh.grid.place(self.walls.nodes[0, leaks.argmax()])
            raise SolveError(
                f"the view factors do not sum to one at {place}, where the walls of a void cross on this grid. "
                "Refine the grid, or widen the gap"
            )
        left_over = left_over.clip(min=0)
        if has_far_views:
            mirrors.add_far_views(points, left_over, exchange)
        exchange *= metres
        return exchange, self.is_open * metres * left_over

    def _with_mirrors(self) -> tuple[np.ndarray, Mirrors]:
        """Return the faces' ends and the mirrors, turned if need be so that any opposite mirrors lie across x."""
        mirrors = self.sides if self.is_cavity else set()
        across_x, across_y = (
            tuple(at for at, end in zip(span, ("min", "max"), strict=True) if f"{axis}_{end}" in mirrors)
            for axis, span in self.mesh.problem.domain.items()
        )
        if len(across_y) == 2:
            return -1j * self.walls.points, Mirrors(across_y, tuple(-x for x in across_x))
        return self.walls.points, Mirrors(across_x, across_y)


def enclosures_of(mesh: Mesh, spaces: Spaces, walls: Walls) -> list[Enclosure]:
    """Divide the walls, which are in the order of their spaces, into one enclosure for each space."""
    numbers, firsts = np.unique(spaces.numbers.flat[walls.before], return_index=True)
    enclosures = []
    for number, (first, last) in zip(numbers.tolist(), pairwise([*firsts.tolist(), len(walls)]), strict=True):
        faces = slice(first, last)
        is_cavity = mesh.body.layers[spaces.filling.flat[walls.before[first]]].cavity is not None
        enclosures.append(Enclosure(mesh, faces, walls.only(faces), spaces.sides.get(number, set()), is_cavity))
    return enclosures
