"""The grids that a case went through on its way to an accuracy, and what they showed. Its dataset keeps this."""

from dataclasses import dataclass, field

import numpy as np

from heatsweep.accuracy.estimates.richardson import Estimate
from heatsweep.accuracy.quantities.post_processor import Quantities

Numbers = list[float | None]


@dataclass(frozen=True)
class RefinementRecord:
    """An `Estimate` in a form that can be stored as JSON."""

    intervals: list[str]  # each grid's numbers of intervals, as text
    # For each column's label: the order, limit, error and note of each saved time.
    columns: dict[str, tuple[Numbers, Numbers, Numbers, list[str]]]
    # Likewise the values to report, and their errors. Even those that were not extrapolated cannot be read from the
    # stored field again: that is corrected, and a formula would mix it with values over the whole run, which are not.
    best: dict[str, tuple[Numbers, Numbers]] = field(default_factory=dict)

    @classmethod
    def of(cls, intervals: list[str], quantities: Quantities, fit: Estimate) -> "RefinementRecord":
        parts = (fit.order, fit.extrapolated, fit.error, fit.note)
        columns = {}
        best = {}
        values, errors = fit.best_of(quantities.values)
        for index, column in enumerate(quantities.columns):
            order, limit, error, note = (part[:, index].tolist() for part in parts)
            columns[column.label] = order, limit, error, note
            best[column.label] = values[:, index].tolist(), errors[:, index].tolist()
        return cls(intervals, columns, best)

    def fit(self, quantities: Quantities) -> Estimate:
        """The estimate again, with its columns in the order of those of `quantities`."""
        rows = len(quantities.values)
        blank: Numbers = [None] * rows
        unknown = (blank, blank, blank, [""] * rows)  # for a value that a search has found
        stored = [self.columns.get(column.label, unknown) for column in quantities.columns]
        best = [self.best.get(column.label, (blank, blank)) for column in quantities.columns]
        return Estimate(
            order=np.array([order for order, _, _, _ in stored], dtype=float).T,
            extrapolated=np.array([limit for _, limit, _, _ in stored], dtype=float).T,
            error=np.array([error for _, _, error, _ in stored], dtype=float).T,
            note=np.array([note for _, _, _, note in stored], dtype=object).T,
            best=np.array([values for values, _ in best], dtype=float).T,
            best_error=np.array([errors for _, errors in best], dtype=float).T,
        )
