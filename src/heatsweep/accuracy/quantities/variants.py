"""Answers that are taken with other values of some parameters."""

import numpy as np

from heatsweep.accuracy.quantities.base import AnswerQuantity, ErrorSource, Known


class VariantAnswer(AnswerQuantity):
    """An answer that a further solve on the same grid has given, and that the dataset holds.

    So it has a series of its own over the grids, from which it gets its error as any other answer does.
    """

    def finish(self, measured: np.ndarray, known: Known) -> np.ndarray:
        found = known.variants[self.name]
        known.notes[self.name] = found.note
        if found.place:
            known.places[self.name] = np.array([found.place])
        return np.full(measured.shape, np.nan if found.value is None else found.value)

    def propagated(self, values: np.ndarray, known: Known, source: ErrorSource) -> np.ndarray:
        """The errors of the solver and of fronts are those of its own solve."""
        found = known.variants[self.name]
        if source.is_at_fronts:
            error = found.front_error
        elif source.counts_steps:
            error = found.solver_error
        else:
            error = None if found.per_degree is None else found.per_degree * float(source.degrees[0])
        return np.full(values.shape, np.inf if error is None else error)
