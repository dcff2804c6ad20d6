"""How finely a grid of triangles really divides each thin layer of the body.

The nodes on the two faces of a thin layer must stand opposite each other, so their spacing there can be set by its
thickness and not by the resolution. Finer grids then leave the layer as it was, and agree whatever its error.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from heatsweep.mesh.meshing.triangulation import Triangulation
from heatsweep.mesh.meshing.vectors import cross

_FEWEST_ARCS = 16  # fewer are those that any short curve gets, however coarse the grid
_SAME_CHORD = 1e-6  # of a cell's depth: chords that lie this close differ only by round-off


@dataclass(frozen=True, eq=False)
class LayerCells:
    """The triangles of one thin layer, in the study's unit of length."""

    depth: float  # their root-mean-square height, by area
    greatest_depth: float
    stray: float  # the area between its arcs and their chords, where those are longer than it is thick
    chords: np.ndarray  # the middles of those chords, as (chords, 2)
    greatest_angle: float  # that one of those arcs turns through, in radians


Layers = dict[bytes, LayerCells]  # by the shapes that hold each, which are the same on every grid


def thin_layers(plane: Triangulation) -> Layers:
    """Measures the cells of each thin layer. Thin zones that lie in the same shapes count as one layer."""
    sides = plane.sides()
    areas = cross(sides[:, 0], sides[:, 1]) / 2
    heights = 2 * areas / np.linalg.norm(sides, axis=2).max(axis=1)
    zones_by_shapes: dict[bytes, list[int]] = {}
    for zone in np.flatnonzero(np.isfinite(plane.thicknesses)).tolist():
        zones_by_shapes.setdefault(plane.zone_regions[zone].tobytes(), []).append(zone)
    layers = {}
    for shapes, zones in zones_by_shapes.items():
        inside = np.isin(plane.zones, zones)
        is_longer_than_thick = plane.edge_lengths > plane.thicknesses[plane.behind]
        is_arc = np.isin(plane.behind, zones) & (plane.bulge != 0) & is_longer_than_thick
        stray = abs(plane.segment_areas[is_arc]).sum() if is_arc.sum() >= _FEWEST_ARCS else 0.0
        depth = np.sqrt(np.average(heights[inside] ** 2, weights=areas[inside]))
        chords = plane.points[plane.edge_nodes[:, is_arc]].mean(axis=0)
        angle = (8 * abs(plane.bulge[is_arc]) / plane.edge_lengths[is_arc]).max(initial=0)
        layers[shapes] = LayerCells(float(depth), float(heights[inside].max()), float(stray), chords, float(angle))
    return layers


def keeps_its_chords(coarser: Layers, finer: Layers, ratio: float) -> bool:
    """Whether the chords of some curved layer come no nearer to its arcs than at first order, on the finer grid.

    `ratio` is the coarser grid's spacing over the finer one's.
    """
    return any(cells.stray > coarser[key].stray / ratio for key, cells in finer.items() if key in coarser)


def unrefined_angle(coarser: Layers, finer: Layers) -> float:
    """The widest arc, in radians, of any layer of which a stretch has the very same chords on both grids; or 0.

    That happens where a layer narrows, as on one side of an eccentric film, though the rest of it is refined.
    """
    angle = 0.0
    for key in finer.keys() & coarser.keys():
        distances, _ = scipy.spatial.KDTree(coarser[key].chords).query(finer[key].chords)
        if (distances < _SAME_CHORD * finer[key].depth).sum() >= _FEWEST_ARCS:
            angle = max(angle, finer[key].greatest_angle)
    return angle


def unrefined_depth(coarser: Layers, finer: Layers, ratio: float) -> float:
    """The deepest cell of any layer whose cells get less than half the refinement of the grid; or 0."""
    depth = 0.0
    for key, cells in finer.items():
        if key in coarser and cells.depth > coarser[key].depth / ratio**0.5:
            depth = max(depth, cells.greatest_depth)
    return depth
