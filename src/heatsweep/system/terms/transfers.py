"""The base class of a term that is made of formulas, each of which passes heat between pairs of unknowns.

NumPy and the compiled steps both evaluate those formulas, as they do a surface law's.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from heatsweep.problem.values import expression
from heatsweep.problem.values.value import evaluate, variables
from heatsweep.system.laws.law import NUDGE, FluxFormula
from heatsweep.system.terms.coupled import CoupledTerm


@dataclass(frozen=True)
class FormulaTransfer:
    """Each of the members `takers` gets weight·formula, in W, and its partner among `givers` loses as much.

    The formula's T is the taker's temperature, and its `other` is the giver's. In its values T is the taker's too; or,
    if they `see_the_mean`, that of both. Without givers, the heat comes from outside.
    """

    takers: np.ndarray
    givers: np.ndarray | None
    weights: np.ndarray
    formula: FluxFormula
    positions: dict[str, Any]
    see_the_mean: bool = False

    @cached_property
    def _tree(self) -> Any:
        return expression.parse(self.formula.text)

    def at(self, own: np.ndarray, other: np.ndarray | None, t: float) -> np.ndarray:
        """Return weight·formula, given the temperatures of the takers and of the givers."""
        seen = (own + other) / 2 if self.see_the_mean and other is not None else own
        at = {**self.positions, "t": t, "T": seen}
        names = {name: evaluate(value or 0.0, at) for name, value in self.formula.values.items()}
        return np.asarray(self.weights * expression.evaluate(self._tree, {**names, "T": own, "other": other}))

    @property
    def variables(self) -> frozenset[str]:
        """Those that its values depend on."""
        return frozenset().union(*map(variables, self.formula.values.values()))


class TransferTerm(CoupledTerm):
    """A term whose heat rate is the sum of its `transfers`, which refer to its members by their places in that list."""

    transfers: list[FormulaTransfer]

    def heat_rate(self, u: np.ndarray, t: float) -> np.ndarray:
        rate = np.zeros(len(u))
        for transfer in self.transfers:
            givers = transfer.givers
            passed = transfer.at(u[transfer.takers], None if givers is None else u[givers], t)
            rate[transfer.takers] += passed
            if givers is not None:
                rate -= np.bincount(givers, passed, len(u))
        return rate

    def conductance(self, u: np.ndarray, t: float) -> Any:
        """Each formula's two slopes are difference quotients."""
        nudge = 1.0 if self.is_linear else NUDGE
        entries = []  # rows, columns and values
        for transfer in self.transfers:
            takers, givers = transfer.takers, transfer.givers
            own, other = u[takers], None if givers is None else u[givers]
            passed = transfer.at(own, other, t)
            by_own = (transfer.at(own + nudge, other, t) - passed) / nudge
            entries.append((takers, takers, -by_own))
            if givers is not None:
                by_other = (transfer.at(own, u[givers] + nudge, t) - passed) / nudge
                entries += [(takers, givers, -by_other), (givers, takers, by_own), (givers, givers, by_other)]
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        return scipy.sparse.coo_matrix((values, (rows, columns)), shape=(len(u), len(u)))
