"""Which edges of an array's pixels a grid follows.

Those of a small array are edges of the body, as the edges of regions are. Those of a larger one are followed only by
a grid that has room for them, and any other grid averages it.
"""

from collections.abc import Iterable

import numpy as np

from heatsweep.problem.places import Box
from heatsweep.problem.problem import Problem
from heatsweep.problem.values.pixels import PixelAxis, Pixels

# Along each axis of a small array, by the number of axes. The coarsest default grid has as many intervals anyway.
_FEW_PIXELS = {1: 20, 2: 20, 3: 8}
SAME_EDGE = 1e-6  # of the axis. Coordinates are often stored in single precision, and a sliver of a cell is of no use


def inner_breaks(axis: PixelAxis, domain: Box) -> np.ndarray:
    """Returns the ends of an array's intervals that lie inside the domain."""
    low, high = domain[axis.name]
    breaks = axis.breaks
    return breaks[np.minimum(breaks - low, high - breaks) > SAME_EDGE * (high - low)]


def is_small(array: Pixels, domain: Box) -> bool:
    """Whether an array has so few pixels that every grid follows them."""
    return all(len(inner_breaks(axis, domain)) < _FEW_PIXELS[len(domain)] for axis in array.axes)


def pixel_edges(problem: Problem, arrays: Iterable[Pixels], axis: str) -> np.ndarray:
    """Lists the edges of these arrays' pixels along `axis`, without those that all but meet an edge of a box."""
    listed = [inner_breaks(own, problem.domain) for array in arrays for own in array.axes if own.name == axis]
    if not listed:
        return np.empty(0)
    low, high = problem.domain[axis]
    near = SAME_EDGE * (high - low)
    edges = np.unique(np.concatenate(listed))
    edges = edges[np.diff(edges, prepend=-np.inf) > near]
    for box in problem.boxes:
        for end in box.get(axis, ()):
            edges = edges[abs(edges - end) > near]
    return edges


def edges_of_small_arrays(problem: Problem, axis: str) -> list[float]:
    small = [array for array in problem.arrays if is_small(array, problem.domain)]
    return [float(f"{edge:.14g}") for edge in pixel_edges(problem, small, axis)]


def has_room(axis: PixelAxis, spacing: float) -> bool:
    """Whether a grid of this spacing has an interval for each pixel."""
    return spacing * axis.count <= (axis.high - axis.low) * (1 + SAME_EDGE)


def followed_edges(problem: Problem, axis: str, spacing: float) -> list[float]:
    """Lists the edges along `axis` of the arrays whose pixels are no smaller than `spacing`, on average.

    With shapes there are none, since each pixel would have to be meshed as a zone of its own.
    """
    if not problem.arrays or problem.has_shapes:
        return []
    followed = [array for array in problem.arrays for own in array.axes if own.name == axis and has_room(own, spacing)]
    return [float(f"{edge:.14g}") for edge in pixel_edges(problem, followed, axis)]
