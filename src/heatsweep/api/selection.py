"""Picks cases from a sweep by the values of its columns."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from heatsweep.errors import ResultsError
from heatsweep.problem.cases.names import number_label

_MOST_LISTED = 12


def select_cases(names: xr.DataArray, selection: Mapping[str, Any]) -> xr.DataArray:
    """Narrow the names of a sweep's cases to those that have the selected values.

    As with xarray's `sel`, one value drops its dimension, and a list or a slice keeps it. A column that rows or
    samples set lies along their dimension, which is dropped once a single one of them is left.
    """
    whole = names
    for column, wanted in selection.items():
        along = names[column]
        if along.ndim > 1:
            raise ResultsError(f"{column} varies along {' and '.join(map(str, along.dims))}, so select by those")
        is_one = not isinstance(wanted, slice) and np.ndim(wanted) == 0
        if isinstance(wanted, slice):
            picks = _within(column, along.values.reshape(-1), wanted)
        else:
            values = [wanted] if is_one else list(wanted)
            picks = np.array([place for value in values for place in _matching(along, whole[column], value)], int)
        if not picks.size:
            raise ResultsError(f"the selection of {column} leaves no case")
        if along.ndim:
            names = names.isel({along.dims[0]: picks[0] if is_one and picks.size == 1 else picks})
    return names


def _matching(along: xr.DataArray, whole: xr.DataArray, wanted: Any) -> np.ndarray:
    """The places at which a column has one value. `whole` is the column before anything was selected."""
    values = along.values.reshape(-1)
    wanted = np.asarray(wanted).item()
    if values.dtype.kind in "OU":
        # A resolution is text, since it may be "20x10".
        is_match = values == (number_label(float(wanted)) if isinstance(wanted, Real) else wanted)
    else:
        try:
            is_match = values == float(wanted)
            if not is_match.any():  # a range's 0.30000000000000004 answers to 0.3
                is_match = np.isclose(values, float(wanted), rtol=1e-12, atol=0)
        except (TypeError, ValueError):
            is_match = np.zeros(0, bool)
    if not is_match.any():
        known = [str(value) for value in dict.fromkeys(values.tolist())]
        listed = ", ".join(known[:_MOST_LISTED]) + (", …" if len(known) > _MOST_LISTED else "")
        among = "" if along.size == whole.size else "selected "
        raise ResultsError(f"no {among}case has {along.name} = {wanted}. The values are {listed}")
    return np.flatnonzero(is_match)


def _within(column: str, values: np.ndarray, span: slice) -> np.ndarray:
    """The places at which a column lies within a span, which includes both its ends."""
    try:
        numbers = values.astype(float)
    except ValueError:
        raise ResultsError(f"the values of {column} are not numbers, so select them by a list") from None
    low = -np.inf if span.start is None else float(span.start)
    high = np.inf if span.stop is None else float(span.stop)
    return np.flatnonzero((low <= numbers) & (numbers <= high))[:: span.step]
