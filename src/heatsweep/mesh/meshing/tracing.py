"""Puts nodes along the edges, so that none lies within the circle that has two neighbours as its diameter.

Delaunay's triangulation then has every such segment as a side, with no obtuse angle opposite it (Gabriel and Sokal,
1969). So control volumes end on the edges, and no link has a negative conductance.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from heatsweep.mesh.arrays.groups import counted
from heatsweep.mesh.meshing.arrangement import Drawing, Pieces
from heatsweep.mesh.meshing.sizing import Spacing
from heatsweep.mesh.meshing.vectors import cross, dot

_SAMPLED = 0.25  # cells: the longest step over which the spacing is taken to be constant
_LEAST_CELL = 0.35  # of a cell: a node of the grid that is nearer to the end of a piece is left out
_LONGEST_ARC = np.pi / 4
MOST_STRAY = 0.1  # of a chord from its arc, over the gap to the next edge, on a mesh that is to be split
_ROUND_OFF = 1e-14
_RIGHT = 1e-6  # the cosine of a right angle, with round-off
_MOST_ROUNDS = 80
_MOST_ADDED = 40_000


class CannotMesh(Exception):
    """Edges come too close together for floating point, near `point`."""

    def __init__(self, point: np.ndarray) -> None:
        self.point = point


@dataclass(frozen=True)
class Trace:
    """The pieces of the edges, divided into segments. These are listed in order, piece by piece."""

    pieces: Pieces
    piece: np.ndarray  # the piece that each segment is part of
    start: np.ndarray  # the share of the way along that piece at which it starts

    @property
    def end(self) -> np.ndarray:
        """The share of the way along its piece at which each segment ends."""
        following = np.append(self.start[1:], 0.0)
        return np.where(following > 0, following, 1.0)

    @property
    def turn(self) -> np.ndarray:
        """The angle through which each segment's arc turns, or 0 if it is straight."""
        return self.pieces.turn[self.piece] * (self.end - self.start)

    def nodes(self) -> tuple[np.ndarray, np.ndarray]:
        """The points, which begin with the pieces' vertices; and the numbers of the two at each segment's ends."""
        pieces = self.pieces
        is_inner = self.start > 0
        inner_numbers = len(pieces.vertices) + np.cumsum(is_inner) - 1
        first = np.where(is_inner, inner_numbers, pieces.ends[self.piece, 0])
        second = np.where(self.end < 1, np.roll(first, -1), pieces.ends[self.piece, 1])
        points = np.concatenate([pieces.vertices, pieces.at(self.piece[is_inner], self.start[is_inner])])
        return points, np.column_stack([first, second])

    def middles(self) -> np.ndarray:
        """The middle of each segment, on the true edge and not on its chord."""
        return self.pieces.at(self.piece, (self.start + self.end) / 2)

    def split(self, segments: np.ndarray, shares: np.ndarray | float = 0.5) -> "Trace":
        """Splits some segments, whose numbers are in order, at those shares of the way along each."""
        starts = self.start[segments] + shares * (self.end - self.start)[segments]
        return replace(
            self,
            piece=np.insert(self.piece, segments + 1, self.piece[segments]),
            start=np.insert(self.start, segments + 1, starts),
        )


def trace(pieces: Pieces, drawing: Drawing, spacing: Spacing, halvings: int, touch: float) -> Trace:
    """Divides the pieces into segments that are each about one local spacing long. They are not `cleared` yet.

    The grid is `halvings` times finer than the coarsest of its series.
    """
    coarse = _at_grid_nodes(pieces, spacing.lattice, touch)
    samples = coarse
    while True:
        cells = _cells_in(samples, drawing, spacing)
        too_long = np.flatnonzero(cells > _SAMPLED)
        if not too_long.size:
            break
        samples = samples.split(too_long)

    # Length along the edges is now measured in cells, and each coarse segment is divided evenly in that measure.
    cells_before = np.append(0, cells.cumsum())
    first_samples = np.searchsorted(2 * samples.piece + samples.start, 2 * coarse.piece + coarse.start)
    lows = cells_before[first_samples]
    totals = np.diff(lows, append=cells_before[-1])
    counts = _segment_counts(totals, pieces.turn[coarse.piece], halvings)
    parent, step = counted(counts)
    wanted = lows[parent] + totals[parent] * step / counts[parent]
    sample = (np.searchsorted(cells_before, wanted, "right") - 1).clip(first_samples[parent])
    widths = (samples.end - samples.start)[sample]
    starts = samples.start[sample] + widths * (wanted - cells_before[sample]) / cells[sample]
    starts = np.where(step > 0, starts, coarse.start[parent])
    return Trace(pieces, coarse.piece[parent], starts)


def _segment_counts(cells: np.ndarray, turn: np.ndarray, halvings: int) -> np.ndarray:
    """How many segments to make of lengths of so many cells, which turn through those angles."""
    # A count with few binary digits doubles exactly from one grid to the next, and the error then falls smoothly.
    unit = 2.0 ** np.floor(np.log2(cells / 4 + 1e-9)).clip(0, halvings)
    counts = np.floor(cells / unit + 0.5 + 1e-6) * unit
    fewest_on_arc = np.ceil(turn / _LONGEST_ARC - 1e-9).clip(min=2)
    return np.maximum(counts, np.where(turn > 0, fewest_on_arc, 1)).astype(np.intp)


def _at_grid_nodes(pieces: Pieces, lattice: tuple[np.ndarray, ...], touch: float) -> Trace:
    """Divides each piece that runs along a line of the tensor grid at that grid's nodes, and leaves others whole."""
    starts = [np.zeros(1)] * len(pieces.ends)
    first, second = pieces.vertices[pieces.ends.T]
    for axis, (nodes, lines) in enumerate((lattice, lattice[::-1])):
        level = first[:, 1 - axis]
        is_level = (pieces.turn == 0) & (abs(level - second[:, 1 - axis]) <= touch)
        for piece in np.flatnonzero(is_level):
            if abs(lines - level[piece]).min() > touch:
                continue
            start, end = first[piece, axis], second[piece, axis]
            room = _LEAST_CELL * np.diff(nodes)
            inner = nodes[1:-1]
            is_kept = (inner - room[:-1] > min(start, end)) & (inner + room[1:] < max(start, end))
            starts[piece] = np.sort(np.append(0, (inner[is_kept] - start) / (end - start)))
    piece_of_segment, _ = counted(np.array([len(shares) for shares in starts]))
    return Trace(pieces, piece_of_segment, np.concatenate(starts))


def _cells_in(samples: Trace, drawing: Drawing, spacing: Spacing) -> np.ndarray:
    """How many spacings long each segment is."""
    pieces = samples.pieces
    middles = samples.middles()
    chords = pieces.at(samples.piece, samples.end) - pieces.at(samples.piece, samples.start)
    refined = spacing.of_refinement(middles)
    for axis in np.flatnonzero(drawing.repeats):  # whose two sides must have the same nodes
        low, high = np.array(drawing.corners)[:, axis]
        opposite = middles.copy()
        opposite[:, axis] = low + high - middles[:, axis]
        is_on_side = np.isin(middles[:, axis], (low, high))
        refined[is_on_side] = np.minimum(refined[is_on_side], spacing.of_refinement(opposite[is_on_side]))
    by_grid = np.hypot(*(chords / spacing.of_grid(middles)).T)
    by_refinement = np.hypot(*chords.T) / refined
    by_angle = samples.turn / spacing.sizing.angle
    return np.max([by_grid, by_refinement, by_angle], axis=0)


def periodic_pairs(points: np.ndarray, segments: np.ndarray, drawing: Drawing) -> np.ndarray:
    """Pairs each segment of a low periodic side with the one that it lies against, in an array of (2, pairs)."""
    pairs = [np.empty((2, 0), np.intp)]
    for axis in np.flatnonzero(drawing.repeats):
        sides = []
        for corner in drawing.corners:
            sides.append(np.flatnonzero((points[segments, axis] == corner[axis]).all(axis=1)))
        low, high = sides
        if len(low) != len(high):
            raise CannotMesh(points[segments[np.append(low, high)[0], 0]])
        along = points[segments[:, 0], 1 - axis]
        pairs.append(np.array([side[np.argsort(along[side])] for side in sides]))
    return np.concatenate(pairs, axis=1)


def cleared(traced: Trace, drawing: Drawing, is_to_be_split: bool, forced: np.ndarray | None = None) -> Trace:
    """Splits segments until no node lies within the circle of any. Those in `forced` are halved first.

    If the mesh `is_to_be_split`, chords must also keep close to their arcs, beside the width of the layer between.
    """
    most = 3 * len(traced.piece) + _MOST_ADDED
    for _ in range(_MOST_ROUNDS):
        points, segments = traced.nodes()
        is_empty = (points[segments[:, 0]] == points[segments[:, 1]]).all(axis=1)
        if is_empty.any():
            raise CannotMesh(points[segments[is_empty.argmax(), 0]])
        shares = _splits(traced, points, segments, MOST_STRAY if is_to_be_split else np.inf)
        if forced is not None:
            shares[forced] = 0.5
            forced = None
        pairs = periodic_pairs(points, segments, drawing)
        shares[pairs] = np.fmax(*shares[pairs])
        crowded = np.flatnonzero(np.isfinite(shares))
        if not crowded.size:
            return traced
        if len(segments) > most:
            break
        traced = traced.split(crowded, shares[crowded])
    raise CannotMesh(points[segments[crowded[0], 0]])


def _splits(traced: Trace, points: np.ndarray, segments: np.ndarray, most_stray: float) -> np.ndarray:
    """The share of each segment at which to split it, or NaN if it may stay.

    That is opposite any node that crowds it, so that the two sides of a narrow gap come to have matching nodes.
    An arc is halved if its chord strays by more than `most_stray` of the distance to another edge's node.
    """
    first, second = points[segments.T]
    chords = second - first
    lengths = np.hypot(*chords.T)
    turn = traced.turn
    round_off = _ROUND_OFF * abs(points).max()

    others = _nearest_other_nodes(points, segments)
    to_first = first - points[others]
    to_second = second - points[others]
    distances = np.hypot(*to_first.T), np.hypot(*to_second.T)
    nearer = np.minimum(*distances)
    further = np.maximum(*distances)
    # A right angle is a tie, which could cost the segment its place. Across a narrow gap it is the best to be had.
    is_narrow = nearer < 0.01 * further
    is_crowded = dot(to_first, to_second) <= further * np.where(is_narrow, -round_off, _RIGHT * nearer)

    shares = -dot(to_first, chords) / dot(chords, chords)
    spokes = np.array([first, points[others]]) - traced.pieces.centre[traced.piece]
    np.divide(np.arctan2(cross(*spokes), dot(*spokes)), turn, out=shares, where=turn > 0)

    # In a sharp corner, only nodes at equal distances from it leave each other alone (Ruppert, 1995).
    segment_keys = np.sort(segments, axis=1) @ [len(points), 1]
    strays = lengths * turn / 8 > most_stray * nearer
    for end, distance in enumerate(distances):
        keys = np.sort([segments[:, end], others], axis=0).T @ [len(points), 1]
        is_joined_to_end = np.isin(keys, segment_keys)
        along = distance / lengths
        np.divide(np.arcsin(np.minimum(along * np.sin(turn / 2), 1)), turn / 2, out=along, where=turn > 0)
        shares = np.where(is_joined_to_end, abs(end - along), shares)
        strays &= ~is_joined_to_end  # in a cusp the gap shrinks with the chord

    # A node that faces an end already, as well as two edges at an angle allow, needs a shorter segment instead.
    segment_of_node = np.zeros(len(points), np.intp)
    segment_of_node[segments] = np.arange(len(segments))[:, None]
    theirs = segment_of_node[others]
    from_end = (0.5 - abs(shares - 0.5)) * lengths
    slopes = abs(cross(chords, chords[theirs])) / (lengths * lengths[theirs]) + turn + turn[theirs]
    is_within_slant = (from_end < 2 * nearer * slopes) | (nearer < lengths * turn / 4)
    faces_an_end = (from_end < round_off / 2) | ((from_end < 0.02 * lengths) & is_within_slant)
    return np.where(is_crowded, np.where(faces_an_end, 0.5, shares), np.where(strays, 0.5, np.nan))


def _nearest_other_nodes(points: np.ndarray, segments: np.ndarray) -> np.ndarray:
    """The node that is nearest to the middle of each segment, apart from its own two ends."""
    first, second = points[segments.T]
    used = np.unique(segments)
    _, nearest = scipy.spatial.KDTree(points[used]).query((first + second) / 2, k=3)
    near = used[nearest]
    is_other = (near[..., None] != segments[:, None]).all(axis=2)
    return near[np.arange(len(near)), is_other.argmax(axis=1)]
