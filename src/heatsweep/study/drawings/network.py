"""Joins strokes into a network, whose edges meet only at their ends. A point is the complex number x + iy.

This is snap rounding. Ends within the tolerance of each other become one vertex. An edge is led through each vertex
that lies as near to it, and through each point where it crosses another. Edges that then run together become one.
"""

from dataclasses import dataclass

import numpy as np
import scipy
import shapely

from heatsweep.problem.arcs import Arcs, as_pairs
from heatsweep.problem.crossings import crossings, near_pairs, rough_lines
from heatsweep.refusals import Refusal
from heatsweep.study.drawings.strokes import place_of
from heatsweep.study.parsing import limits

_MOST_ROUNDS = 30  # each moves edges a little, which may bring them to further vertices
_FLAT = 0.01  # of the tolerance: an arc that bulges by less is straight
_ROUND_OFF = 1e-6  # of the tolerance
_NEIGHBOURS = 20  # of an edge, on average, beyond which the lines are a tangle


@dataclass(frozen=True, eq=False)
class LineNetwork:
    """Edges between vertices. `uses` has a column (edge, stroke) for each time that a stroke runs along an edge."""

    vertices: np.ndarray
    ends: np.ndarray  # (2, edges): the numbers of each one's first and last vertex
    turns: np.ndarray
    uses: np.ndarray

    @property
    def arcs(self) -> Arcs:
        return Arcs(self.vertices[self.ends[0]], self.vertices[self.ends[1]], self.turns)

    def degrees(self, edges: np.ndarray | slice = slice(None)) -> np.ndarray:
        """How many of those edges end at each vertex."""
        return np.bincount(self.ends[:, edges].ravel(), minlength=len(self.vertices))

    def only(self, is_kept: np.ndarray) -> "LineNetwork":
        """The network of the marked `uses`."""
        edges, strokes = self.uses[:, is_kept]
        kept, numbers = np.unique(edges, return_inverse=True)
        return LineNetwork(self.vertices, self.ends[:, kept], self.turns[kept], np.array([numbers, strokes]))

    def without_spikes(self) -> "LineNetwork":
        """Drops the tips of corners that are so sharp that their two sides have become one edge."""
        fewer, more = np.sort(self.degrees()[self.ends], axis=0)
        is_spike = (fewer == 1) & (more > 2) & (np.bincount(self.uses[0], minlength=len(self.turns)) > 1)
        return self.only(~is_spike[self.uses[0]])

    @property
    def loose_ends(self) -> np.ndarray:
        """The numbers of the vertices at which a line ends and meets nothing."""
        return np.flatnonzero(self.degrees() == 1)


def join(strokes: list[Arcs], tolerance: float) -> LineNetwork:
    """Makes the network of some strokes, which are numbered in the order given."""
    joiner = _Joiner(strokes, tolerance)
    for _ in range(_MOST_ROUNDS):
        network = joiner.merged()
        cuts = _passing_vertices(network, tolerance)
        if not cuts.size:
            cuts = joiner.crossing_cuts(network)
        if not cuts.size:
            return network
        joiner.cut(network, cuts)
    raise Refusal(
        f"too many lines meet near {place_of(joiner.vertices[cuts[1, 0]])} to be joined. Give a smaller `tolerance`"
    )


def _leaders(points: np.ndarray, tolerance: float) -> np.ndarray:
    """Numbers the point that each is joined to: the first within `tolerance` that is joined to no other.

    So none moves further than that, and a curve of many short edges does not shrink to a point.
    """
    pairs = as_pairs(points)
    tree = scipy.spatial.KDTree(pairs)
    leaders = np.full(len(points), -1)
    for number in range(len(points)):
        if leaders[number] < 0:
            near = np.array(tree.query_ball_point(pairs[number], tolerance))
            leaders[near[leaders[near] < 0]] = number
    return leaders


def _passing_vertices(network: LineNetwork, tolerance: float) -> np.ndarray:
    """Pairs each edge with the vertices that it passes within `tolerance`, as (2, pairs)."""
    arcs = network.arcs
    lines, strays = rough_lines(arcs)
    used = np.unique(network.ends)
    tree = shapely.STRtree(shapely.points(as_pairs(network.vertices[used])))
    edges, near = tree.query(lines, "dwithin", tolerance + strays)
    passing, points = arcs[edges], network.vertices[used[near]]
    # Only a vertex that sees the ends at an obtuse angle makes two shorter edges, so that the cutting comes to an end.
    is_between = ((passing.starts - points) * np.conj(passing.ends - points)).real < 0
    return np.array([edges, used[near]])[:, is_between & (passing.distances(points) <= tolerance)]


class _Joiner:
    """Holds the edges of all the strokes, as they are cut. One that several strokes share is held for each."""

    def __init__(self, strokes: list[Arcs], tolerance: float) -> None:
        self.tolerance = tolerance
        arcs = Arcs.joined(strokes)
        counts = np.array([len(stroke) for stroke in strokes])
        self.strokes = np.repeat(np.arange(len(strokes)), counts)
        self.turns = arcs.turns
        # The strokes' own ends come first, so that two of them are not drawn apart by other vertices.
        tips = np.append(arcs.starts[counts.cumsum() - counts], arcs.ends[counts.cumsum() - 1])
        self.vertices = np.empty(0, complex)
        self.ends = self._vertices_at(np.concatenate([tips, arcs.starts, arcs.ends]))[len(tips) :].reshape(2, -1)

    def _vertices_at(self, points: np.ndarray) -> np.ndarray:
        """Numbers the vertex that each point is joined to, and adds those that are new."""
        every = np.append(self.vertices, points)
        kept, numbers = np.unique(_leaders(every, self.tolerance), return_inverse=True)
        self.vertices = every[kept]
        return numbers[len(every) - len(points) :]

    def merged(self) -> LineNetwork:
        """The network in which edges are one if they have the same ends, and middles within the tolerance."""
        is_kept = self.ends[0] != self.ends[1]
        if not is_kept.any():
            raise Refusal("all its lines are shorter than the `tolerance`")
        first, second = self.ends[:, is_kept]
        ends = np.sort([first, second], axis=0)
        arcs = Arcs(self.vertices[first], self.vertices[second], self.turns[is_kept]).reversed_where(first > second)
        turns = np.where(abs(arcs.bulges) < _FLAT * self.tolerance, 0.0, arcs.turns)

        order = np.lexsort([arcs.bulges, ends[1], ends[0]])
        is_new = (np.diff(ends[:, order], prepend=-1) != 0).any(axis=0)
        is_new[1:] |= np.diff(arcs.bulges[order]) > self.tolerance
        edges = np.empty(len(order), np.intp)
        edges[order] = is_new.cumsum() - 1
        _, firsts = np.unique(edges, return_index=True)
        return LineNetwork(self.vertices, ends[:, firsts], turns[firsts], np.array([edges, self.strokes[is_kept]]))

    def crossing_cuts(self, network: LineNetwork) -> np.ndarray:
        """Puts a vertex wherever two edges cross or touch, and pairs each edge with those that it must pass."""
        arcs = network.arcs
        edges, points = [], []
        count = 0
        for pairs in near_pairs(arcs, self.tolerance):
            count += pairs.shape[1]
            if count > _NEIGHBOURS * limits.JOINED_EDGES:
                raise too_many_edges("its lines cross too often")
            # Edges that overlap slightly are cut at both ends of the overlap too, and so become one along it.
            for touch in (self.tolerance, _ROUND_OFF * self.tolerance):
                which, found = crossings(arcs[pairs[0]], arcs[pairs[1]], touch)
                for own in pairs[:, which]:
                    is_inner = np.minimum(abs(found - arcs.starts[own]), abs(found - arcs.ends[own])) > self.tolerance
                    edges.append(own[is_inner])
                    points.append(found[is_inner])
        cuts = np.array([np.concatenate(edges), self._vertices_at(np.concatenate(points))])
        return np.unique(cuts, axis=1)

    def cut(self, network: LineNetwork, cuts: np.ndarray) -> None:
        """Leads edges through vertices, which `cuts` pairs them with. Each part keeps its share of the edge's turn."""
        count = len(network.turns)
        shares = network.arcs[cuts[0]].shares_of(self.vertices[cuts[1]]).clip(1e-9, 1 - 1e-9)
        edges = np.concatenate([np.arange(count), cuts[0], np.arange(count)])
        vertices = np.concatenate([network.ends[0], cuts[1], network.ends[1]])
        shares = np.concatenate([np.zeros(count), shares, np.ones(count)])
        order = np.lexsort([shares, edges])
        edges, vertices, shares = edges[order], vertices[order], shares[order]

        starts_part = np.flatnonzero(shares < 1)
        if len(starts_part) > limits.JOINED_EDGES:
            raise too_many_edges(f"its lines cut each other into {len(starts_part):,} edges")
        bounds = np.searchsorted(edges[starts_part], np.arange(count + 1))
        of_uses = [starts_part[bounds[edge] : bounds[edge + 1]] for edge in network.uses[0]]
        parts = np.concatenate(of_uses)
        self.ends = vertices[np.array([parts, parts + 1])]
        self.turns = network.turns[edges[parts]] * (shares[parts + 1] - shares[parts])
        self.strokes = np.repeat(network.uses[1], [len(own) for own in of_uses])


def too_many_edges(cause: str) -> Refusal:
    return Refusal(
        f"{cause}, and no more than {limits.JOINED_EDGES:,} edges can be joined. Take less, with `layer` or `window`"
    )
