"""Finds the zones of a triangle grid that make up each pocket, and each part of a void.

A part's outline has chords for arcs, and a point of a thin zone may lie between the two. So the zones that are joined
go together, to the part that holds the largest of them.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from heatsweep.mesh.arrays.groups import groups_of
from heatsweep.mesh.body.body import Body
from heatsweep.mesh.meshing.triangulation import Triangulation
from heatsweep.mesh.meshing.vectors import cross
from heatsweep.mesh.triangles.grid import TriangleGrid
from heatsweep.problem.cavities import POCKETS, VoidPart
from heatsweep.refusals import Refusal


def joined_zones(plane: Triangulation, is_member: np.ndarray) -> np.ndarray:
    """Number the groups of zones in a mask that share edges, from 1. Other zones get 0."""
    is_inner = (plane.beyond >= 0) & is_member[plane.behind] & is_member[plane.beyond]
    return (1 + groups_of(len(is_member), plane.behind[is_inner], plane.beyond[is_inner])) * is_member


def with_parts(grid: TriangleGrid) -> TriangleGrid:
    """Return a grid of the whole plane, with its zones marked by the regions that are parts."""
    problem, plane = grid.problem, grid.plane
    parts = {index: region.part for index, region in enumerate(problem.regions) if region.part}
    if not parts:
        return grid
    filling = Body(replace(problem, regions=problem.regions[: min(parts)]), grid).filling
    filling = np.atleast_2d(grid.by_zone(filling, np.arange(len(plane.zone_points))))
    sides = plane.sides()
    areas = np.bincount(plane.zones, cross(sides[:, 0], sides[:, 1]))
    largest_first = np.argsort(-areas, kind="stable")
    zone_regions = plane.zone_regions.copy()
    for regions in {part.regions for part in parts.values()}:
        groups = joined_zones(plane, np.logical_or.reduce(np.isin(filling - 1, regions)))
        numbers, firsts = np.unique(groups[largest_first], return_index=True)
        points = plane.zone_points[largest_first[firsts]]
        for index, part in parts.items():
            if part.regions == regions:
                zone_regions[:, index] = np.isin(groups, numbers[(numbers > 0) & part.holds(*points.T)])
                _check(grid, part, bool(problem.regions[index].is_pocket), zone_regions[:, index])
    return TriangleGrid(problem, grid.lattice, _marked(plane, zone_regions.tobytes()))


def _check(grid: TriangleGrid, part: VoidPart, is_pocket: bool, is_in_part: np.ndarray) -> None:
    """Refuse a part that the grid joins to another, or a pocket that it joins to a side."""
    plane = grid.plane
    is_open = is_pocket and is_in_part[plane.behind[plane.beyond < 0]].any()
    if is_open or not is_in_part.any():
        across, up = part.drawn.point_on_surface().coords[0]
        raise Refusal(
            f"the void round [{across:.6g}, {up:.6g}] is closed but for a hairline, so it is not clear where it ends. "
            "Make its walls meet or overlap, or part them further",
            (POCKETS,) if is_pocket else ("regions", part.regions[0], "cavity"),
        )


@lru_cache(maxsize=2)
def _marked(plane: Triangulation, zone_regions: bytes) -> Triangulation:
    """The marks come as bytes, for the cache, which lets later steps know a triangulation that they have seen."""
    marks = np.frombuffer(zone_regions, bool).reshape(plane.zone_regions.shape)
    return replace(plane, zone_regions=marks).knowing(plane.across)
