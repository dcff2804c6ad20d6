"""The highest value of a field, with its place."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np


class Summit(NamedTuple):
    """A highest value, and its position along each of the problem's axes."""

    height: float
    position: tuple[float, ...]


def highest_of(peaks: Iterable[Summit]) -> Summit:
    """Return the first of the highest. A height of NaN counts for none."""
    known = [peak for peak in peaks if not np.isnan(peak.height)]
    return max(known, key=lambda peak: peak.height, default=Summit(-np.inf, ()))
