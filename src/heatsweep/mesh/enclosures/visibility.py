"""View factors between faces in a plane, with shadows. For straight faces they are exact.

For each metre out of the plane, Aᵢ·Fᵢⱼ = ½∬ dp dθ, over the lines that run from face i to face j unobstructed. θ is a
line's direction, and p its distance from an origin. At any θ those lines form beams, and each edge of a beam passes
through a corner of the scene. So by Green's theorem the integral is a sum over the corners, of ±½∫ p dθ over each angle
in which a corner sees one face. Where nothing shades, this is Hottel's rule of crossed strings.

Arcs are taken as their chords. One that bulges into the space also catches a thin strip of each beam that grazes its
ends. Without that, the edge of its shadow would jump about from grid to grid, and no error could be extrapolated.

Points are complex numbers. Going from a face's start to its end, the space is on its left.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heatsweep.mesh.arrays.groups import counted

NOTHING = -1  # in place of a face: what a ray that leaves the scene sees
_STRAIGHT = 1e-9  # radians by which round-off may bend a straight wall


@dataclass(frozen=True)
class Scene:
    """The `count` faces of a space, followed by any sets of their mirror images.

    Between two opposite mirrors the images have no end. `cells` numbers the copies of the space in that row, and faces
    that are more than `reach` cells apart are taken not to see each other.
    """

    starts: np.ndarray
    ends: np.ndarray
    bends: np.ndarray  # as `Walls` has them
    count: int
    cells: np.ndarray
    reach: int = 0


class _Vertex(NamedTuple):
    """A corner of the space, which opens anticlockwise from the face `leaving` to the face `arriving`."""

    point: complex
    leaving: int
    arriving: int
    bisector: complex  # a unit vector
    half_angle: float


class _Beams(NamedTuple):
    """Beams that have one edge through a vertex, each between two faces.

    `sweeps` is ∫ n dθ over the directions of each, where n is the unit normal that points out of it at that edge.
    `strips` is ∫ w dθ, where w is the width by which an arc moves that edge outwards.
    """

    first: np.ndarray
    second: np.ndarray
    sweeps: np.ndarray | float = 0.0
    strips: np.ndarray | float = 0.0


def exchange_lengths(scene: Scene) -> np.ndarray:
    """Return the symmetric matrix of Aᵢ·Fᵢⱼ. What a face sees of another's images counts as seen of that face."""
    count = scene.count
    if len(scene.starts) == count and is_convex(scene.starts, scene.ends):
        return _crossed_strings(scene.starts, scene.ends)
    middles = (scene.starts + scene.ends) / 2
    sums = np.zeros(count * count)
    for vertex in _vertices(scene):
        # A vertex on a mirror is half its image's.
        share = 0.5 if max(vertex.leaving, vertex.arriving) >= count else 1.0
        for first, second, sweeps, strips in _beams(scene, vertex):
            # Any origin serves if each pair of faces keeps to one. This one is the same for a pair and its images.
            from_origin = vertex.point - (middles[first] + middles[second]) / 2
            amounts = share * ((from_origin.conj() * sweeps).real + strips)
            amounts *= np.minimum(first, second) != NOTHING
            amounts *= abs(scene.cells[first] - scene.cells[second]) <= scene.reach
            np.add.at(sums, first % count * count + second % count, amounts)
    matrix = sums.reshape(count, count)
    return np.asarray(matrix + matrix.T) / 2


def is_convex(starts: np.ndarray, ends: np.ndarray) -> bool:
    """Whether faces close round a convex space: in their order round its middle they join, and turn only left."""
    order = np.argsort(np.angle(starts - starts.mean()))
    starts, ends = starts[order], ends[order]
    turns = np.angle(np.roll(ends - starts, -1) / (ends - starts))
    return bool((ends == np.roll(starts, -1)).all() and turns.min() > -_STRAIGHT)


def _crossed_strings(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return half of (the crossed strings less the uncrossed) for each pair. It is far quicker than looking round."""
    uncrossed = abs(starts[:, None] - ends)
    crossed = abs(starts[:, None] - starts) + abs(ends[:, None] - ends)
    return np.maximum((crossed - (uncrossed + uncrossed.T)) / 2, 0)


def _vertices(scene: Scene) -> Iterator[_Vertex]:
    """Yield the corners at the ends of the space's own faces. A wall that just stops goes straight on as NOTHING."""
    count = scene.count
    own_points = np.concatenate([scene.starts[:count], scene.ends[:count]])
    arriving_at = defaultdict(list)
    for face in np.flatnonzero(np.isin(scene.ends, own_points)).tolist():
        arriving_at[scene.ends[face]].append(face)
    directions = (scene.ends - scene.starts) / abs(scene.ends - scene.starts)
    stopping = set(range(count))
    for leaving in np.flatnonzero(np.isin(scene.starts, own_points)).tolist():
        point, direction = scene.starts[leaving], directions[leaving]
        # Where walls touch, several faces arrive. The first that is met anticlockwise closes this corner.
        openings = [(np.angle(-directions[face] / direction) % (2 * np.pi), face) for face in arriving_at[point]]
        angle, arriving = min(openings, default=(np.pi, NOTHING))
        stopping.discard(arriving)
        if leaving < count or 0 <= arriving < count:
            yield _Vertex(point, leaving, arriving, direction * np.exp(0.5j * angle), angle / 2)
    for arriving in sorted(stopping):
        yield _Vertex(scene.ends[arriving], NOTHING, arriving, 1j * directions[arriving], np.pi / 2)


def _beams(scene: Scene, vertex: _Vertex) -> Iterator[_Beams]:
    """Yield the beams that have an edge through a vertex. Angles are measured from its bisector."""
    half = vertex.half_angle
    limit = min(
        half, np.pi - half
    )  # the face `leaving` looks out from −half to here, and the other as its mirror image
    angles, seen = _view(scene, vertex, limit)
    sweeps = vertex.bisector * np.diff(np.exp(1j * angles))
    is_before_leaving = angles[1:] <= limit
    is_before_arriving = angles[:-1] >= -limit
    for face, is_before, side in ((vertex.leaving, is_before_leaving, 1), (vertex.arriving, is_before_arriving, -1)):
        yield _Beams(np.full(is_before.sum(), face), seen[is_before], side * sweeps[is_before])
    if half < np.pi / 2:  # the two faces see each other across the corner
        sweep = vertex.bisector * (np.exp(1j * (np.pi - half)) - np.exp(1j * half))
        yield _Beams(np.array([vertex.leaving]), np.array([vertex.arriving]), np.array([sweep]))
    elif half > np.pi / 2:  # the corner juts out, and beams graze it
        breaks = np.union1d(angles[angles <= -limit], angles[angles >= limit] - np.pi).clip(-half, -limit)
        middles = (breaks[:-1] + breaks[1:]) / 2
        ahead, behind = (seen[np.searchsorted(angles[1:-1], middles + turn)] for turn in (0, np.pi))
        yield _Beams(ahead, behind, -vertex.bisector * np.diff(np.exp(1j * breaks)))
        for face, from_chord in ((vertex.leaving, breaks + half), (vertex.arriving, -limit - breaks)):
            if scene.bends[face]:
                strips = _strips(scene, face, from_chord)
                yield _Beams(ahead, behind, strips=-strips)
                yield _Beams(np.append(ahead, behind), np.full(2 * len(strips), face), strips=np.tile(strips, 2))


def _strips(scene: Scene, face: int, from_chord: np.ndarray) -> np.ndarray:
    """Return ∫ w dθ between each two of some directions, which are measured from an arc's chord at one of its ends.

    At an angle φ short of its tangent there, an arc of radius R stands w = R·(1 − cos φ) above the line.
    """
    bend = scene.bends[face]
    radius = abs(scene.ends[face] - scene.starts[face]) / (2 * np.sin(bend))
    short = (bend - from_chord).clip(0, bend)
    return np.asarray(radius * abs(np.diff(short - np.sin(short))))


def _view(scene: Scene, vertex: _Vertex, limit: float) -> tuple[np.ndarray, np.ndarray]:
    """Return rising angles that span a vertex's opening and include ±`limit`, and the face seen between each two."""
    half = vertex.half_angle
    starts, ends = scene.starts - vertex.point, scene.ends - vertex.point
    moments = starts.real * ends.imag - starts.imag * ends.real
    faces = np.flatnonzero(moments > 0)  # those that face the vertex
    lows, highs = (np.angle(points[faces] * vertex.bisector.conjugate()) for points in (starts, ends))
    # A face that lies across the angle ±π is taken in two pieces.
    wraps = highs < lows - np.pi
    faces = np.append(faces, faces[wraps])
    lows = np.append(lows, np.full(wraps.sum(), -np.pi)).clip(-half, half)
    highs = np.append(np.where(wraps, np.pi, highs), highs[wraps]).clip(-half, half)

    angles, places = np.unique(np.concatenate([lows, highs, [-half, -limit, limit, half]]), return_inverse=True)
    firsts, lasts = places[:-4].reshape(2, -1)
    pieces, steps = counted(np.maximum(lasts - firsts, 0))
    faces, intervals = faces[pieces], firsts[pieces] + steps
    # Faces do not cross, so the one that is nearest at the middle of an interval is so all through it.
    rays = vertex.bisector * np.exp(0.5j * (angles[:-1] + angles[1:]))
    nearness = (rays[intervals].conj() * (ends[faces] - starts[faces])).imag / moments[faces]
    nearest = np.zeros(len(rays))
    np.maximum.at(nearest, intervals, nearness)
    is_seen = nearness == nearest[intervals]
    seen = np.full(len(rays), NOTHING)
    seen[intervals[is_seen]] = faces[is_seen]
    return angles, seen
