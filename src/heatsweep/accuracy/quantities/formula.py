"""Formulas of stations and other answers."""

import numpy as np

from heatsweep.accuracy.quantities.base import AnswerQuantity, ErrorSource, Known
from heatsweep.problem.values import expression


class FormulaAnswer(AnswerQuantity):
    """Its unit is a label, so its value is not converted."""

    kind = "value"

    def _at(self, known: Known, changed: dict[str, np.ndarray]) -> np.ndarray:
        variables = {"t": known.times, **known.by_name, **changed}
        values = np.broadcast_to(
            expression.evaluate(expression.parse(str(self.answer.formula)), variables), known.times.shape
        )
        is_defined = np.isfinite(values) & np.isfinite([variables[name] for name in self.answer.uses]).all(axis=0)
        return np.where(is_defined, values, np.nan)[:, None]

    def finish(self, measured: np.ndarray, known: Known) -> np.ndarray:
        lacking = [name for name in self.answer.uses if np.isnan(known.by_name[name]).any()]
        known.notes[self.name] = f"{lacking[0]} has no value" if lacking else "the formula is not finite"
        return self._at(known, {})

    def propagated(self, values: np.ndarray, known: Known, source: ErrorSource) -> np.ndarray:
        """The sum of what each of its variables does to it."""
        total = np.zeros(values.shape)
        for name in self.answer.uses:
            own, propagated = known.by_name[name], source.by_name[name]
            moves = [abs(self._at(known, {name: own + way * propagated}) - values) for way in (-1, 1)]
            total += np.nan_to_num(np.fmax(*moves), nan=np.inf, posinf=np.inf)
        return total
