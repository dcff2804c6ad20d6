"""The values that a search has found, which so get their errors as any other value does."""

import numpy as np

from heatsweep.analysis.quantities.base import FOUND, Blur, Column, Known, Quantity
from heatsweep.study.experiments import Search


class FoundValues(Quantity):
    """Each stands at every saved time."""

    def __init__(self, search: Search) -> None:
        self.columns = [Column(FOUND, name, one.unit, is_over_whole_run=True) for name, one in search.unknowns.items()]

    def finish(self, measured: np.ndarray, known: Known) -> np.ndarray:
        return np.broadcast_to([known.found[column.name].value for column in self.columns], measured.shape)

    def blurred(self, values: np.ndarray, known: Known, blur: Blur) -> np.ndarray:
        if blur.counts_steps:
            return np.broadcast_to([known.found[column.name].doubt for column in self.columns], values.shape)
        return np.broadcast_to(super().blurred(values, known, blur).max(axis=0), values.shape)
