"""Formulas of stations and other answers."""

import numpy as np

from heatsweep.accuracy.quantities.base import AnswerQuantity, ErrorSource, Known
from heatsweep.problem.values import expression


class FormulaAnswer(AnswerQuantity):
    """An answer that is a formula of t, stations and other answers. Its unit is a label, and converts nothing."""

    kind = "value"

    def _at(self, known: Known, changed: dict[str, np.ndarray]) -> np.ndarray:
        """Evaluate the formula, with `changed` in place of some variables. It is NaN where anything is not finite."""
        used = {name: known.by_name[name] for name in self.answer.uses} | changed
        tree = expression.parse(str(self.answer.formula))
        values = np.broadcast_to(expression.evaluate(tree, {"t": known.times, **used}), known.times.shape)
        is_defined = np.isfinite(values) & np.isfinite(list(used.values())).all(axis=0)
        return np.where(is_defined, values, np.nan)[:, None]

    def finish(self, measured: np.ndarray, known: Known) -> np.ndarray:
        lacking = [name for name in self.answer.uses if np.isnan(known.by_name[name]).any()]
        known.notes[self.name] = f"{lacking[0]} has no value" if lacking else "the formula is not finite"
        return self._at(known, {})

    def propagated(self, values: np.ndarray, known: Known, source: ErrorSource) -> np.ndarray:
        """Move each variable both ways by its own error, and add up the larger change that each makes."""
        total = np.zeros(values.shape)
        for name in self.answer.uses:
            value, error = known.by_name[name], source.by_name[name]
            moves = [abs(self._at(known, {name: value + sign * error}) - values) for sign in (-1, 1)]
            total += np.nan_to_num(np.fmax(*moves), nan=np.inf, posinf=np.inf)
        return total
