"""The grids that a case went through on its way to an accuracy, and what they showed. Its dataset keeps this."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from heatsweep.analysis.readings import Readings
from heatsweep.analysis.richardson import Fit

Numbers = list[float | None]


@dataclass(frozen=True)
class Refinement:
    """For each column's label: the order, limit, error and note of each saved time."""

    intervals: list[str]
    columns: dict[str, tuple[Numbers, Numbers, Numbers, list[str]]]

    @classmethod
    def of(cls, intervals: list[str], readings: Readings, fit: Fit) -> "Refinement":
        parts = (fit.order, fit.extrapolated, fit.error, fit.note)
        columns = {}
        for index, column in enumerate(readings.columns):
            order, limit, error, note = (part[:, index].tolist() for part in parts)
            columns[column.label] = order, limit, error, note
        return cls(intervals, columns)

    def fit(self, readings: Readings) -> Fit:
        """In the order of these readings' columns."""
        unknown: Any = (*[[None] * len(readings.values)] * 3, [""] * len(readings.values))  # a value that was found
        own = [self.columns.get(column.label, unknown) for column in readings.columns]
        order, limit, error = (np.array([parts[i] for parts in own], dtype=float).T for i in range(3))
        return Fit(order, limit, error, np.array([parts[3] for parts in own], dtype=object).T)
