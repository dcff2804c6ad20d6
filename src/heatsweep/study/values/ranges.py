"""Spells out `{from, to, count}`."""

import math

import numpy as np

from heatsweep.refusals import Refusal


def spelt_out(start: float, end: float, count: int, in_equal_ratios: bool) -> list[float]:
    """Lists the values. They are rounded, so that a range gives the same numbers as a list that is typed."""
    if not in_equal_ratios:
        digits = 13 - math.floor(math.log10(max(abs(start), abs(end)) or 1))
        inner = [round(start + (end - start) * index / (count - 1), digits) + 0.0 for index in range(1, count - 1)]
    elif start * end > 0:
        inner = [float(f"{value:.12g}") for value in np.geomspace(start, end, count)[1:-1]]
    else:
        raise Refusal(f"equal ratios cannot lead from {start:g} to {end:g}: both ends must have one sign, and not be 0")
    return [start, *inner, end][:count]
