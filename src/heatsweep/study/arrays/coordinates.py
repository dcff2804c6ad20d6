"""Where an array's values lie along an axis, from its coordinates."""

import numpy as np

from heatsweep.problem.places import Span
from heatsweep.refusals import Refusal

_PRECISION = 3e-7  # of the largest coordinate: what single precision may have left in each


def pixel_ends(centres: np.ndarray, span: Span) -> tuple[np.ndarray, bool]:
    """Finds the edges of the pixels that have these rising centres, on an axis over which the domain has this `span`.

    Uneven centres fix the edges only if the first is known. They are tried as cells that fill the domain, and
    then as nodes that run from one side to the other. The second result says that they are neither, and the edges
    are a guess.
    """
    if _is_even(centres):
        half = (centres[-1] - centres[0]) / (len(centres) - 1) / 2
        return tidied(np.linspace(centres[0] - half, centres[-1] + half, len(centres) + 1), span), False
    signs = (-1.0) ** np.arange(len(centres) + 1)
    ends = signs * np.cumsum(np.append(span[0], 2 * centres) * signs)  # each is twice a centre, less the one before
    slack = _PRECISION * abs(centres).max()
    if (np.diff(ends) > 0).all() and abs(ends[-1] - span[1]) <= slack * len(centres):
        return np.append(ends[:-1], span[1]), False
    are_nodes = np.allclose(centres[[0, -1]], span, rtol=0, atol=slack)
    beyond = np.r_[2 * centres[0] - centres[1], centres, 2 * centres[-1] - centres[-2]]
    return (beyond[:-1] + beyond[1:]) / 2, not are_nodes


def ends_from_bounds(bounds: np.ndarray, span: Span) -> np.ndarray:
    """Joins the bounds of pixels in rising order, which come as CF has them, with a pair for each."""
    bounds = np.sort(bounds, axis=-1)
    is_pairs = bounds.ndim == 2 and bounds.shape[1] == 2 and (np.diff(bounds) > 0).all()
    if not (is_pairs and np.allclose(bounds[1:, 0], bounds[:-1, 1], rtol=0, atol=_PRECISION * abs(bounds).max())):
        raise Refusal("the bounds of its pixels leave gaps or overlap. Each must start where the one before ends")
    return tidied(np.append(bounds[:, 0], bounds[-1, 1]), span)


def tidied(points: np.ndarray, span: Span) -> np.ndarray:
    """Takes out of rising points what a conversion of units, or single precision, has left in them."""
    slack = 2 * _PRECISION * abs(points).max()
    slack = min(slack, np.diff(points).min() / 10)
    first, last = (side if abs(end - side) <= slack else end for end, side in zip(points[[0, -1]], span, strict=True))
    return np.linspace(first, last, len(points)) if _is_even(points) else np.r_[first, points[1:-1], last]


def _is_even(points: np.ndarray) -> bool:
    even = np.linspace(points[0], points[-1], len(points))
    slack = min(_PRECISION * abs(points).max(), (even[1] - even[0]) / 100)
    return bool(abs(points - even).max() <= slack)
