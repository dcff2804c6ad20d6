"""The options with which the figure that is being drawn was asked for, and what they choose."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from heatsweep.accuracy.outcome import Outcome
from heatsweep.accuracy.quantities.base import Column
from heatsweep.problem.cases.figures import FigureOptions
from heatsweep.report.common.choice import telling_row

_NONE = FigureOptions()
_asked: ContextVar[FigureOptions] = ContextVar("asked", default=_NONE)


@contextmanager
def drawn_with(options: FigureOptions) -> Iterator[None]:
    token = _asked.set(options)
    try:
        yield
    finally:
        _asked.reset(token)


def asked() -> FigureOptions:
    return _asked.get()


def asked_frames(outcome: Outcome) -> list[int]:
    """The indices of a case's saved times that are nearest to the times that are asked for, if any are."""
    saves = outcome.case.problem.saves
    return list(dict.fromkeys(int(abs(np.array(saves) - time).argmin()) for time in asked().times)) if saves else []


def asked_frame(outcome: Outcome) -> int | None:
    return next(iter(asked_frames(outcome)), None)


def row_to_compare(outcomes: Sequence[Outcome], column: Column) -> int:
    """The index of the saved time at which to compare cases: the one asked for, or else where they differ most."""
    frame = asked_frame(outcomes[0])
    return telling_row(outcomes, [column]) if frame is None else min(frame, *(len(one.times) - 1 for one in outcomes))
