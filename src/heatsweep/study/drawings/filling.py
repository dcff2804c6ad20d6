"""Which faces of a drawing are solid: all that its closed loops enclose, less their holes.

A loop is a closed entity, or a chain of open ones. One that lies inside another and shares no edge with it is a hole,
one inside a hole is solid again even if it rests on that hole's edge, and so on. Loops that overlap or abut are united,
and a void that they leave between them stays a void.
Where open lines branch, no chain can be told, and each face that they bound counts as a loop.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from heatsweep.study.drawings.faces import OUTSIDE, DrawnFaces, connected
from heatsweep.study.drawings.network import LineNetwork


class Filling(NamedTuple):
    """The numbers of the solid faces, and a point at which open lines branch, if there is one."""

    faces: np.ndarray
    branch: complex | None


def solid_faces(faces: DrawnFaces) -> Filling:
    network = faces.network
    loops, open_edges = _closed_strokes(network)
    chains, branching = _chains(network, open_edges)
    loops += chains
    loops += [_used_oddly(rim // 2) for rim in faces.rims if np.isin(rim // 2, branching).any()]

    round_faces = _loops_round_faces(faces, loops)
    faces_in: dict[int, list[int]] = defaultdict(list)
    for face, own in round_faces.items():
        for loop in own:
            faces_in[loop].append(face)
    depths: dict[int, int] = {}
    for loop in sorted(faces_in, key=lambda loop: -len(faces_in[loop])):
        around = frozenset.intersection(*(round_faces[face] for face in faces_in[loop]))
        larger = [other for other in around & depths.keys() if len(faces_in[other]) > len(faces_in[loop])]
        outer = [other for other in larger if depths[other] % 2 == 0 or not np.isin(loops[loop], loops[other]).any()]
        depths[loop] = 1 + max((depths[other] for other in outer), default=0)
    solid = [face for face, own in round_faces.items() if max((depths[loop] for loop in own), default=0) % 2]

    forks = np.flatnonzero(network.degrees(branching) > 2)
    if not forks.size:
        forks = np.flatnonzero(network.degrees(branching) == 1)  # where a line ends on a closed entity
    return Filling(np.array(solid, dtype=np.intp), network.vertices[forks[0]] if forks.size else None)


def _used_oddly(numbers: np.ndarray) -> np.ndarray:
    """The numbers that come an odd number of times. An edge that a loop runs along and back does not bound it."""
    distinct, counts = np.unique(numbers, return_counts=True)
    return distinct[counts % 2 == 1]


def _closed_strokes(network: LineNetwork) -> tuple[list[np.ndarray], np.ndarray]:
    """The edges of each stroke that is closed, and all the edges of the others."""
    edges, strokes = network.uses[:, np.argsort(network.uses[1])]
    closed, others = [], [np.empty(0, np.intp)]
    for own in np.split(edges, 1 + np.flatnonzero(np.diff(strokes))):
        if _used_oddly(network.ends[:, own]).size:
            others.append(own)
        else:
            closed.append(_used_oddly(own))
    return closed, np.unique(np.concatenate(others))


def _chains(network: LineNetwork, edges: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
    """Sorts edges into closed chains, in which two meet at every vertex, and those that are in no such chain."""
    ends = network.ends[:, edges]
    parts = connected(ends, len(network.vertices))[ends[0]]
    is_branching = np.isin(parts, parts[(network.degrees(edges)[ends] != 2).any(axis=0)])
    return [edges[parts == part] for part in np.unique(parts[~is_branching])], edges[is_branching]


def _loops_round_faces(faces: DrawnFaces, loops: list[np.ndarray]) -> dict[int, frozenset[int]]:
    """Numbers the loops round each face. Coming from outside, to cross an edge is to enter or leave its loops."""
    loops_along: dict[int, set[int]] = defaultdict(set)
    for number, loop in enumerate(loops):
        for edge in loop.tolist():
            loops_along[edge].add(number)
    exits = defaultdict(list)
    for half, (left, right) in enumerate(zip(faces.left.tolist(), faces.right.tolist(), strict=True)):
        exits[left].append((half // 2, right))
    found: dict[int, frozenset[int]] = {OUTSIDE: frozenset()}
    reached = [OUTSIDE]
    for face in reached:  # which grows as the loop runs
        for edge, beyond in exits[face]:
            if beyond not in found:
                found[beyond] = found[face] ^ loops_along[edge]
                reached.append(beyond)
    return found
