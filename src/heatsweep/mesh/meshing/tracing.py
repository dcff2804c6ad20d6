"""Puts nodes along the edges, so that none lies within the circle that has two neighbours as its diameter.

Delaunay's triangulation then has every such segment as a side, with no obtuse angle opposite it (Gabriel and Sokal,
1969). So control volumes end on the edges, and no link has a negative conductance.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from heatsweep.mesh.meshing.arrangement import Drawing, Pieces, cross, dot
from heatsweep.mesh.meshing.sizing import Spacing

_SAMPLED = 0.25  # cells: the longest step over which the spacing is taken to be constant
_LEAST_CELL = 0.35  # of a cell: a node of the grid that is nearer to the end of a piece is left out
_LONGEST_ARC = np.pi / 4
_ROUND_OFF = 1e-14
_RIGHT = 1e-6  # the cosine of a right angle, with round-off
_MOST_ROUNDS, _MOST_ADDED = 80, 40_000


class CannotFit(Exception):
    """Edges come too close together for floating point, near `point`."""

    def __init__(self, point: np.ndarray) -> None:
        self.point = point


@dataclass(frozen=True)
class Trace:
    """The segments of all the pieces in order, each from one share of the way along its piece to the next one's."""

    pieces: Pieces
    piece: np.ndarray
    start: np.ndarray

    @property
    def end(self) -> np.ndarray:
        following = np.append(self.start[1:], 0.0)
        return np.where(following > 0, following, 1.0)

    def nodes(self) -> tuple[np.ndarray, np.ndarray]:
        """The points, which begin with the vertices; and those at the two ends of each segment."""
        pieces, is_inner = self.pieces, self.start > 0
        first = np.where(is_inner, len(pieces.vertices) + np.cumsum(is_inner) - 1, pieces.ends[self.piece, 0])
        second = np.where(self.end < 1, np.roll(first, -1), pieces.ends[self.piece, 1])
        points = np.concatenate([pieces.vertices, pieces.at(self.piece[is_inner], self.start[is_inner])])
        return points, np.column_stack([first, second])

    def middles(self) -> np.ndarray:
        """On the true edge."""
        return self.pieces.at(self.piece, (self.start + self.end) / 2)

    def split(self, segments: np.ndarray, shares: np.ndarray | float = 0.5) -> "Trace":
        """At those shares of each. They are in order."""
        starts = self.start[segments] + shares * (self.end - self.start)[segments]
        return replace(
            self,
            piece=np.insert(self.piece, segments + 1, self.piece[segments]),
            start=np.insert(self.start, segments + 1, starts),
        )


def trace(pieces: Pieces, drawing: Drawing, spacing: Spacing, halvings: int, touch: float) -> Trace:
    """The grid is `halvings` times finer than the coarsest of its series."""
    coarse = _at_grid_nodes(pieces, spacing.lattice, touch)
    samples = coarse
    while True:
        cells = _cells_in(samples, drawing, spacing)
        if not (too_long := np.flatnonzero(cells > _SAMPLED)).size:
            break
        samples = samples.split(too_long)
    climb = np.append(0, cells.cumsum())
    firsts = np.searchsorted(2 * samples.piece + samples.start, 2 * coarse.piece + coarse.start)
    lows, totals = climb[firsts], np.diff(climb[firsts], append=climb[-1])
    # A count with few binary digits doubles exactly from one grid to the next, and the error then falls smoothly.
    unit = 2.0 ** np.floor(np.log2(totals / 4 + 1e-9)).clip(0, halvings)
    counts = np.floor(totals / unit + 0.5 + 1e-6) * unit
    turn = pieces.turn[coarse.piece]
    counts = np.maximum(counts, np.where(turn > 0, np.ceil(turn / _LONGEST_ARC - 1e-9).clip(min=2), 1)).astype(np.intp)
    which, step = counted(counts)
    wanted = lows[which] + totals[which] * step / counts[which]
    sample = (np.searchsorted(climb, wanted, "right") - 1).clip(firsts[which])
    starts = samples.start[sample] + (samples.end - samples.start)[sample] * (wanted - climb[sample]) / cells[sample]
    return cleared(Trace(pieces, coarse.piece[which], np.where(step > 0, starts, coarse.start[which])), drawing)


def counted(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For so many entries of each of some things: the thing, and the entry's number within it."""
    which = np.repeat(np.arange(len(counts)), counts)
    return which, np.arange(len(which)) - (counts.cumsum() - counts)[which]


def _at_grid_nodes(pieces: Pieces, lattice: tuple[np.ndarray, ...], touch: float) -> Trace:
    """A piece that runs along a line of the grid keeps the grid's nodes."""
    starts = [np.zeros(1)] * len(pieces.ends)
    first, second = pieces.vertices[pieces.ends.T]
    for axis, (nodes, lines) in enumerate((lattice, lattice[::-1])):
        level = first[:, 1 - axis]
        is_level = (pieces.turn == 0) & (abs(level - second[:, 1 - axis]) <= touch)
        for piece in np.flatnonzero(is_level):
            if abs(lines - level[piece]).min() <= touch:
                low, high = sorted((first[piece, axis], second[piece, axis]))
                room = _LEAST_CELL * np.diff(nodes)
                inner = nodes[1:-1][(nodes[1:-1] - room[:-1] > low) & (nodes[1:-1] + room[1:] < high)]
                starts[piece] = np.sort(np.append(0, (inner - first[piece, axis]) / (second - first)[piece, axis]))
    return Trace(pieces, counted(np.array([len(own) for own in starts]))[0], np.concatenate(starts))


def _cells_in(samples: Trace, drawing: Drawing, spacing: Spacing) -> np.ndarray:
    """How many spacings long each segment is."""
    pieces, middles = samples.pieces, samples.middles()
    chords = pieces.at(samples.piece, samples.end) - pieces.at(samples.piece, samples.start)
    of_foci = spacing.of_foci(middles)
    for axis in np.flatnonzero(drawing.repeats):  # whose two sides must have the same nodes
        low, high = np.array(drawing.corners)[:, axis]
        opposite = middles.copy()
        opposite[:, axis] = low + high - middles[:, axis]
        is_on_side = np.isin(middles[:, axis], (low, high))
        of_foci[is_on_side] = np.minimum(of_foci[is_on_side], spacing.of_foci(opposite[is_on_side]))
    turn = pieces.turn[samples.piece] * (samples.end - samples.start)
    cells = [np.hypot(*(chords / spacing.of_grid(middles)).T), np.hypot(*chords.T) / of_foci]
    return np.max([*cells, turn / spacing.sizing.angle], axis=0)


def periodic_pairs(points: np.ndarray, segments: np.ndarray, drawing: Drawing) -> np.ndarray:
    """(2, pairs): each segment of a low periodic side, and the one that it lies against."""
    pairs = [np.empty((2, 0), np.intp)]
    for axis in np.flatnonzero(drawing.repeats):
        sides = [np.flatnonzero((points[segments, axis] == corner[axis]).all(axis=1)) for corner in drawing.corners]
        if len(sides[0]) != len(sides[1]):
            raise CannotFit(points[segments[sides[0][0], 0]])
        pairs.append(np.array([own[np.argsort(points[segments[own, 0], 1 - axis])] for own in sides]))
    return np.concatenate(pairs, axis=1)


def cleared(traced: Trace, drawing: Drawing, forced: np.ndarray | None = None) -> Trace:
    """Splits segments until no node lies within the circle of any. Those in `forced` are halved first."""
    most = 3 * len(traced.piece) + _MOST_ADDED
    for _ in range(_MOST_ROUNDS):
        points, segments = traced.nodes()
        if (is_empty := (points[segments[:, 0]] == points[segments[:, 1]]).all(axis=1)).any():
            raise CannotFit(points[segments[is_empty.argmax(), 0]])
        shares = _splits(traced, points, segments)
        if forced is not None:
            shares[forced], forced = 0.5, None
        pairs = periodic_pairs(points, segments, drawing)
        shares[pairs] = np.fmax(*shares[pairs])
        if not (crowded := np.flatnonzero(np.isfinite(shares))).size:
            return traced
        if len(segments) > most:
            break
        traced = traced.split(crowded, shares[crowded])
    raise CannotFit(points[segments[crowded[0], 0]])


def _splits(traced: Trace, points: np.ndarray, segments: np.ndarray) -> np.ndarray:
    """The share of each segment at which to split it, or NaN.

    That is opposite the node that crowds it, so that the two sides of a narrow gap come to have matching nodes.
    """
    first, second = points[segments.T]
    used = np.unique(segments)
    near = used[scipy.spatial.KDTree(points[used]).query((first + second) / 2, k=3)[1]]
    others = near[np.arange(len(near)), (near[..., None] != segments[:, None]).all(axis=2).argmax(axis=1)]
    to_first, to_second = first - points[others], second - points[others]
    sides = np.hypot(*to_first.T), np.hypot(*to_second.T)
    # A right angle is a tie, which could cost the segment its place. Across a narrow gap it is the best to be had.
    round_off = _ROUND_OFF * abs(points).max()
    is_narrow = np.minimum(*sides) < 0.01 * np.maximum(*sides)
    is_crowded = dot(to_first, to_second) <= np.maximum(*sides) * np.where(
        is_narrow, -round_off, _RIGHT * np.minimum(*sides)
    )
    chords = second - first
    shares = -dot(to_first, chords) / dot(chords, chords)
    turn = traced.pieces.turn[traced.piece] * (traced.end - traced.start)
    spokes = np.array([first, points[others]]) - traced.pieces.centre[traced.piece]
    np.divide(np.arctan2(cross(*spokes), dot(*spokes)), turn, out=shares, where=turn > 0)
    # In a sharp corner, only nodes at equal distances from it leave each other alone (Ruppert, 1995).
    keys = np.sort(segments, axis=1) @ [len(points), 1]
    for end, side in enumerate(sides):
        is_neighbour = np.isin(np.sort([segments[:, end], others], axis=0).T @ [len(points), 1], keys)
        shares = np.where(is_neighbour, abs(end - side / np.hypot(*chords.T)), shares)
    # A node that faces an end already, as well as two edges at an angle allow, needs a shorter segment instead.
    lengths, theirs = np.hypot(*chords.T), np.zeros(len(points), np.intp)
    theirs[segments] = np.arange(len(segments))[:, None]
    theirs, offsets = theirs[others], (0.5 - abs(shares - 0.5)) * lengths
    slopes = abs(cross(chords, chords[theirs])) / (lengths * lengths[theirs]) + turn + turn[theirs]
    gaps = np.minimum(*sides)
    is_astray = (offsets < round_off / 2) | (
        (offsets < 0.02 * lengths) & ((offsets < 2 * gaps * slopes) | (gaps < lengths * turn / 4))
    )
    return np.where(is_crowded, np.where(is_astray, 0.5, shares), np.nan)
