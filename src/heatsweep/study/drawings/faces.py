"""The faces into which a network divides the plane. A point is the complex number x + iy.

Half-edge 2e runs along edge e, and half-edge 2e + 1 runs back. Each has its face to its left.
"""

from collections.abc import Iterator

import numpy as np
import scipy

from heatsweep.problem.arcs import as_pairs
from heatsweep.problem.outlines import Outline
from heatsweep.study.drawings.network import LineNetwork

OUTSIDE = -1  # the number of the face that no loop encloses


def connected(ends: np.ndarray, count: int) -> np.ndarray:
    """Numbers the connected part of each of `count` vertices, given the (2, edges) ends of the edges."""
    graph = scipy.sparse.coo_matrix((np.ones(ends.shape[1], dtype=bool), tuple(ends)), shape=(count, count))
    return scipy.sparse.csgraph.connected_components(graph, directed=False)[1]


class DrawnFaces:
    """The faces of a network. `rims` has the half-edges round each, and `left` the face of each half-edge.

    Faces are numbered from the largest rim to the smallest, so a face comes before any that lies in a hole of it.
    """

    def __init__(self, network: LineNetwork) -> None:
        self.network = network
        self.origins = network.ends.T.ravel()
        halves = np.arange(len(self.origins))
        self.arcs = network.arcs[halves // 2].reversed_where(halves % 2 == 1)
        cycles = list(self._cycles(halves))
        areas = np.array([self.arcs[cycle].area for cycle in cycles])

        # Of the cycles of each connected part, one runs clockwise round it all, and the others each bound a face.
        self._parts = connected(network.ends, len(network.vertices))
        by_area = np.argsort(areas)
        parts = self._parts[self.origins[[cycles[number][0] for number in by_area]]]
        _, firsts = np.unique(parts, return_index=True)
        self.rims = [cycles[number] for number in np.delete(by_area, firsts)[::-1]]
        self.left = np.empty(len(halves), np.intp)
        for face, rim in enumerate(self.rims):
            self.left[rim] = face
        islands = [cycles[number] for number in by_area[firsts]]
        shores = self.origins[[island[0] for island in islands]]
        for island, face in zip(islands, self.at(network.vertices[shores], self._parts[shores]), strict=True):
            self.left[island] = face

    @property
    def right(self) -> np.ndarray:
        return self.left[np.arange(len(self.left)) ^ 1]

    def at(self, points: np.ndarray, own_parts: np.ndarray | int = -1) -> np.ndarray:
        """Numbers the face that holds each point. For a vertex, `own_parts` names its part, which is passed over."""
        faces = np.full(len(points), OUTSIDE)
        pairs = as_pairs(points)
        for face, rim in enumerate(self.rims):
            arcs = self.arcs[rim]
            is_near = ((arcs.bounds[0] <= pairs) & (pairs <= arcs.bounds[1])).all(axis=1)
            near = np.flatnonzero(is_near & (own_parts != self._parts[self.origins[rim[0]]]))
            if near.size:
                faces[near[arcs.enclose(points[near])]] = face
        return faces

    def outline(self, faces: np.ndarray | list[int]) -> Outline:
        """The outline of some faces together."""
        is_boundary = np.isin(self.left, faces) != np.isin(self.right, faces)
        loops = []
        for cycle in self._cycles(np.flatnonzero(is_boundary)):
            if self.left[cycle[0]] in faces:
                # Starting at its least corner, a loop does not depend on the order of the file's entities.
                arcs = self.arcs[np.roll(cycle, -self.arcs.starts[cycle].argmin())]
                corners = np.column_stack([arcs.starts.real, arcs.starts.imag, arcs.turns]) + 0.0
                loops.append(tuple(map(tuple, corners.tolist())))
        return Outline(tuple(sorted(loops)))

    def _cycles(self, halves: np.ndarray) -> Iterator[np.ndarray]:
        """Follows some half-edges, which come in pairs, into closed paths that turn as far left as they can."""
        arcs, origins = self.arcs[halves], self.origins[halves]
        # Edges may leave a vertex along one tangent, so they are ordered by where they cross a small circle round it.
        radii = np.full(len(self.network.vertices), np.inf)
        np.minimum.at(radii, origins, abs(arcs.chords) / 2)
        headings = np.angle(arcs.tangents(0) * np.exp(1j * np.arcsin(radii[origins] * arcs.curvatures / 2)))
        order = np.lexsort([headings, origins])
        firsts = np.searchsorted(origins[order], origins[order])
        lasts = np.searchsorted(origins[order], origins[order], "right") - 1
        places = np.arange(len(order))
        clockwise = order[np.where(places == firsts, lasts, places - 1)]
        following = dict(zip((halves[order] ^ 1).tolist(), halves[clockwise].tolist(), strict=True))
        while following:
            last, half = following.popitem()
            cycle = [last]
            while half != last:
                cycle.append(half)
                half = following.pop(half)
            yield np.array(cycle)
