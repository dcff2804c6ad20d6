"""The geometry of a mesh, as the rest of heatsweep sees it.

The scheme is a vertex-centred finite volume method: the unknowns sit at nodes, and each node owns a part of every cell
that it touches. On an even tensor grid that is the textbook's finite differences.

A field has the grid's `shape`. An array over the cells spans only the dimensions that it varies in, and broadcasts.
The cells of a triangle grid are its zones, each of which is all one material.
"""

from collections.abc import Collection, Iterable
from typing import Any, Protocol

import numpy as np

from heatsweep.mesh.arrays.factored import Factored
from heatsweep.mesh.arrays.indexing import Index
from heatsweep.mesh.arrays.links import LinkFamily, ReadProperty
from heatsweep.mesh.arrays.peaks import Summit
from heatsweep.mesh.interface.control_volumes import ControlVolumes
from heatsweep.mesh.meshing.triangulation import Triangulation
from heatsweep.mesh.tensor.axis import Axis
from heatsweep.mesh.tensor.doubling import Doubling
from heatsweep.mesh.tensor.grid import TensorGrid
from heatsweep.problem.places import Point


class Probe(Protocol):
    """Reads fields at fixed points. A point on a contact has two sides, and reads their mean."""

    def __call__(self, fields: np.ndarray) -> np.ndarray:
        """Return a row for each of the fields, and a column for each point."""

    def corners(self, point: int) -> list[tuple[Any, ...]]:
        """List, for each side that one point is read from, an index of the nodes that it lies between."""

    def is_beside_edge(self, point: int) -> bool:
        """Whether a point lies between an edge and the first nodes of a triangle grid, whose errors are not smooth."""

    def keep_to(self, point: int, nodes: np.ndarray) -> None:
        """Read one point only from the sides whose nodes are in a mask. If there are none, it has no value."""


class PeakFinder(Protocol):
    """Seeks the extreme of a field between the nodes of one place."""

    def extreme_round(self, field: np.ndarray, node: int, sign: int) -> Summit:
        """Find the highest value of sign·field in the cells or faces of the place that touch a node."""


class Grid(Protocol):
    """Nodes, and the cells and links between them. `TensorGrid` and `TriangleGrid` are the two kinds.

    Positions are dicts by axis, in the study's unit, whose arrays broadcast together. Volumes and areas are in SI.
    """

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of a field."""

    @property
    def size(self) -> int:
        """The number of nodes."""

    @property
    def ndim(self) -> int:
        """The number of the problem's axes."""

    @property
    def axes(self) -> tuple[Axis, ...]:
        """The leading dimensions of a field, along which the nodes stand in straight lines."""

    @property
    def plane(self) -> Triangulation | None:
        """The triangles that take the place of the other axes, if any do. A dataset stores them."""

    @property
    def lattice(self) -> TensorGrid:
        """The tensor grid of the same spacing, on which a dataset holds the fields."""

    @property
    def doubling(self) -> Doubling | None:
        """The planes of nodes that come twice, if a dataset must hold their two sides apart from its fields."""

    @property
    def everywhere(self) -> np.ndarray:
        """A mask of all the cells."""

    @property
    def nodes(self) -> dict[str, Any]:
        """The positions of the nodes."""

    @property
    def sided_nodes(self) -> dict[str, Any]:
        """The same, with nodes that share a position each moved a negligible way towards its own side."""

    @property
    def centres(self) -> dict[str, Any]:
        """A position within each cell."""

    def positions(self, index: Index) -> dict[str, Any]:
        """Return the sided positions of some nodes."""

    def points_in_plane(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the nodes' plain and sided positions along the first two axes, each as (..., 2)."""

    def place(self, node: int) -> str:
        """Write the position of a node, given by its flat index, for a message."""

    def ranks(self) -> list[np.ndarray]:
        """Return each node's place in the order of the nodes along each axis, from 0 to 1.

        There is an array for each dimension of a field, as (the axes that it spans, its nodes).
        """

    def nodes_near(self, node: int, reach: int) -> tuple[Any, ...]:
        """Return an index of the nodes within about `reach` spacings of one, which is given by its flat index."""

    def along(self, dim: int, values: np.ndarray) -> np.ndarray:
        """Shape values along one of `axes` so that they broadcast against a field."""

    def halves(self, axes: Collection[str], but: int | None = None) -> list[dict[int, int]]:
        """List every choice of the low (0) or high (1) half of the cells along the named axes, by dimension."""

    def beside(self, positions: dict[str, Any], halves: dict[int, int]) -> dict[str, Any]:
        """Move nodes a negligible way into those halves, so that a jump on a node is seen from that side."""

    def in_shape(self, region: int) -> np.ndarray:
        """Return a mask of the cells within a region's circle or polygon, or of all if it has none."""

    def spread(
        self,
        cells: np.ndarray,
        keep: int | None = None,
        across: np.ndarray | None = None,
        halves: dict[int, int] | None = None,
    ) -> Factored:
        """Sum a quantity per volume from the cells to the nodes around them.

        Along the dimension `keep` nothing is summed, and `across` weighs the entries instead: that gives face areas.
        `halves` names dimensions along which only each cell's low (0) or high (1) half counts.
        """

    def integrate_to_nodes(self, cells: np.ndarray, read: ReadProperty, varies: frozenset[str]) -> Factored:
        """Integrate a property per volume, such as ρc, over each node's parts of some cells."""

    def link_families(self, is_isotropic: bool) -> list[LinkFamily]:
        """List all the links: first those along each of `axes`, and then any others.

        `is_isotropic` says that every material conducts alike along the first two axes.
        """

    def blocks_of(self, cells: np.ndarray) -> tuple[np.ndarray, int]:
        """Number the blocks of a mask whose cells touch other than across a seam, from 1, and count them."""

    def joins_at_a_corner(self, cells: np.ndarray) -> bool:
        """Whether two cells of a mask share nodes though they touch only at a corner, or in 3D along a line."""

    def least_beside(self, cells: np.ndarray, dim: int, position: float) -> float:
        """Return the least entry of an array over the cells that touch a plane across one dimension of `lattice`."""

    def line_crossings(self, start: Point, end: Point) -> np.ndarray:
        """Return the shares of the way along a line at which it passes between cells. Some may lie beyond its ends."""

    def probe(self, edges: list[list[float]], points: Iterable[Point]) -> Probe:
        """Make a probe for some points. `edges` lists, for each of `axes`, where a field may have a kink."""

    def peak_finder(self, edges: list[list[float]], is_member: np.ndarray, is_surface: bool) -> PeakFinder:
        """Make a peak finder for the volume or surface whose nodes are in the mask `is_member`."""

    def control_volumes(self, solid: np.ndarray) -> ControlVolumes:
        """Outline the control volumes of a body of two axes, which fills the mask `solid` of the cells."""

    def on_coarser(self, field: np.ndarray) -> np.ndarray:
        """Return a field at the nodes of the grid that this one halves."""

    def from_coarser(self, coarse: np.ndarray) -> np.ndarray:
        """Interpolate a field linearly from the grid that this one halves."""

    def on_lattice(self, field: np.ndarray) -> np.ndarray:
        """Return a field as a dataset holds it: on `lattice`, with the mean of a contact's two sides."""
