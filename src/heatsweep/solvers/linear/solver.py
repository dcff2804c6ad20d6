"""What every linear solver offers."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

PRECISION = 1e-9  # the relative error that an iterative solve may leave, by default
# The remedy where conduction across a cell is so strong that all else is lost in its round-off.
TOO_THIN = (
    "Check the units of the sizes and properties. A part that is so thin, or conducts so well, is at one temperature "
    "across: thicken it and scale its properties to match, or lower its conductivity across"
)


def padded(known: np.ndarray, rows: int) -> np.ndarray:
    """Extend a right-hand side by zeros, for a Jacobian's further unknowns."""
    return known if len(known) == rows else np.append(known, np.zeros(rows - len(known)))


class LinearSolve(Protocol):
    """A matrix that is ready to be solved with."""

    def __call__(self, rate: np.ndarray, beside: float = 0.0, precision: float = PRECISION) -> np.ndarray:
        """Return the field, zero outside the free nodes, that the matrix takes to the heat rates `rate`.

        `beside` is the size of the temperatures that it will be added to, which tells an iteration how hard to work.
        It may leave an error of `precision` times that size, or times the field's own.
        """


@dataclass(frozen=True)
class Price:
    """What a solver costs on one grid. The rates behind each are fitted to `make bench ONLY=growth`."""

    setup: float  # seconds
    solve: float  # seconds for each right-hand side
    memory: float  # bytes
    is_threaded: bool = False
