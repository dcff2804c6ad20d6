"""The values that a search has found, which so get their errors as any other value does."""

import numpy as np

from heatsweep.accuracy.quantities.base import FOUND, Column, ErrorSource, Known, QuantityOfInterest
from heatsweep.problem.cases.experiments import Search


class FoundValues(QuantityOfInterest):
    """The unknown parameters of a search, as found. Each is repeated at every saved time."""

    def __init__(self, search: Search) -> None:
        self.columns = [Column(FOUND, name, one.unit, is_over_whole_run=True) for name, one in search.unknowns.items()]

    def finish(self, measured: np.ndarray, known: Known) -> np.ndarray:
        return np.broadcast_to([known.found[column.name].value for column in self.columns], measured.shape)

    def propagated(self, values: np.ndarray, known: Known, source: ErrorSource) -> np.ndarray:
        if source.counts_steps:
            return np.broadcast_to([known.found[column.name].uncertainty for column in self.columns], values.shape)
        errors = super().propagated(values, known, source)
        # A held side starts with a front of the whole range in its first cell, which nothing is sought from.
        if len(errors) > 1 and known.times[0] == 0:
            errors = errors[1:]
        return np.broadcast_to(errors.max(axis=0), values.shape)
