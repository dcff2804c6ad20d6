"""Groups triangles into zones, which the edges part from one another, and finds the regions that hold each zone.

Half-edge 3t + k runs from corner k of triangle t to the next, with the triangle to its left.
"""

from collections import Counter

import numpy as np

from heatsweep.mesh.arrays.groups import groups_of
from heatsweep.mesh.meshing.arrangement import Drawing, Pieces
from heatsweep.mesh.meshing.tracing import CannotMesh, Trace, periodic_pairs
from heatsweep.mesh.meshing.triangulation import Triangulation, opposites
from heatsweep.mesh.meshing.vectors import cross


def zoned(
    drawing: Drawing,
    outside: tuple[bool, ...],
    traced: Trace,
    points: np.ndarray,
    segments: np.ndarray,
    triangles: np.ndarray,
    sides: np.ndarray,
) -> Triangulation:
    """Makes a `Triangulation` of triangles that have all the traced segments among their sides.

    `outside` says for each region whether it holds what is in none of its shapes. `sides`, of shape (2, segments),
    has the half-edge to the left of each segment and that to its right, or −1.
    """
    across = opposites(triangles)
    across[sides[sides >= 0]] = -1
    inner = np.flatnonzero(across > np.arange(len(across)))
    zones = groups_of(len(triangles), inner // 3, across[inner] // 3)

    side, segment = np.nonzero(sides >= 0)
    edges = sides[side, segment]
    place_in_edges = np.full(sides.shape, -1)
    place_in_edges[side, segment] = np.arange(len(edges))
    facing = place_in_edges[1 - side, segment]
    low, high = place_in_edges.max(axis=0)[periodic_pairs(points, segments, drawing)]
    facing[low], facing[high] = high, low
    behind = zones[edges // 3]

    chords = np.hypot(*np.subtract(*points[segments.T]).T)
    bulges = (chords / 2 * np.tan(traced.turn / 4))[segment]

    zone_points, seed = _zone_points(points, triangles, zones)
    beside_pieces = np.where(sides < 0, -1, zones[sides // 3])[:, traced.start == 0]
    in_shapes = _in_shapes(drawing, traced.pieces, beside_pieces, zone_points, seed)
    in_regions = np.zeros((len(zone_points), len(outside)), dtype=bool)
    np.logical_or.at(in_regions.T, list(drawing.regions), in_shapes.T)

    return Triangulation(
        points=points,
        triangles=triangles,
        zones=zones,
        zone_points=zone_points,
        zone_regions=in_regions ^ outside,
        edges=edges,
        beyond=np.where(facing < 0, -1, behind[facing]),
        facing=facing,
        bulge=np.where(side == 0, bulges, -bulges),
    ).knowing(across)


def _zone_points(points: np.ndarray, triangles: np.ndarray, zones: np.ndarray) -> tuple[np.ndarray, int]:
    """The centroid of each zone's largest triangle, and the zone that has the largest of all."""
    first, second, third = points[triangles.T]
    areas = cross(second - first, third - first)
    largest_areas = np.full(zones.max() + 1, -np.inf)
    np.maximum.at(largest_areas, zones, areas)
    largest = np.flatnonzero(areas == largest_areas[zones])
    _, one_for_each_zone = np.unique(zones[largest], return_index=True)
    centroids = points[triangles[largest[one_for_each_zone]]].mean(axis=1)
    return centroids, int(largest_areas.argmax())


def _in_shapes(drawing: Drawing, pieces: Pieces, beside: np.ndarray, zone_points: np.ndarray, seed: int) -> np.ndarray:
    """Whether each zone lies in each shape. `beside` has the zones to the left and to the right of each piece.

    A point of a thin zone may lie between an arc and its chord. So only the zone `seed` is looked up, and from
    there, to cross a piece is to enter or leave the shapes that own it.
    """
    crossings: dict[int, list[tuple[int, int, bool]]] = {}
    for piece, (left, right) in enumerate(beside.T.tolist()):
        crossings.setdefault(left, []).append((piece, right, True))
        crossings.setdefault(right, []).append((piece, left, False))

    round_seed = {number for number, shape in enumerate(drawing.shapes) if shape.holds(*zone_points[seed])}
    shapes = {seed: round_seed}
    in_shapes = np.zeros((len(zone_points), len(drawing.shapes)), dtype=bool)
    reached = [seed]
    for zone in reached:  # which grows as the loop runs
        in_shapes[zone, list(shapes[zone])] = True
        for piece, other, is_left in crossings.get(zone, []):
            counts = Counter(shape for shape, _ in pieces.owners[piece])  # a spike of no width has a piece twice
            owners = {shape: lies_left for shape, lies_left in pieces.owners[piece] if counts[shape] % 2}
            is_sound = all((shape in shapes[zone]) == (lies_left == is_left) for shape, lies_left in owners.items())
            if other >= 0:
                beyond = shapes[zone].symmetric_difference(owners)
                if other not in shapes:
                    shapes[other] = beyond
                    reached.append(other)
                is_sound = is_sound and shapes[other] == beyond
            if not is_sound:
                raise CannotMesh(pieces.vertices[pieces.ends[piece, 0]])
    return in_shapes
