"""The grids that a case went through on its way to an accuracy, and what they showed. Its dataset keeps this."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from heatsweep.accuracy.estimates.richardson import Estimate
from heatsweep.accuracy.quantities.post_processor import Quantities

Numbers = list[float | None]


@dataclass(frozen=True)
class RefinementRecord:
    """For each column's label: the order, limit, error and note of each saved time."""

    intervals: list[str]
    columns: dict[str, tuple[Numbers, Numbers, Numbers, list[str]]]

    @classmethod
    def of(cls, intervals: list[str], quantities: Quantities, fit: Estimate) -> "RefinementRecord":
        parts = (fit.order, fit.extrapolated, fit.error, fit.note)
        columns = {}
        for index, column in enumerate(quantities.columns):
            order, limit, error, note = (part[:, index].tolist() for part in parts)
            columns[column.label] = order, limit, error, note
        return cls(intervals, columns)

    def fit(self, quantities: Quantities) -> Estimate:
        """In the order of these readings' columns."""
        unknown: Any = (*[[None] * len(quantities.values)] * 3, [""] * len(quantities.values))  # a value that was found
        own = [self.columns.get(column.label, unknown) for column in quantities.columns]
        order, limit, error = (np.array([parts[i] for parts in own], dtype=float).T for i in range(3))
        return Estimate(order, limit, error, np.array([parts[3] for parts in own], dtype=object).T)
