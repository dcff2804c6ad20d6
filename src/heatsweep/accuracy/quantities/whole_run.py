"""Answers over the whole run, such as peaks and totals: a value followed through the solver's own steps."""

from typing import ClassVar

import numpy as np

from heatsweep.accuracy.quantities.base import AnswerQuantity, ErrorSource, Known, left_in_a_sum
from heatsweep.accuracy.quantities.smooth_piece import SmoothPiece
from heatsweep.results.datasets.solution import RunValue

_LIKELIEST_PIECES = 20  # that are searched for a peak


class WholeRun(AnswerQuantity):
    """An answer over the whole run. The solve calls `reduce`, and stores what it gives."""

    counts_stored_heat: ClassVar[bool] = False  # whether a heat flow includes all that Dirichlet nodes store

    def reduce(self, pieces: list[SmoothPiece]) -> RunValue:
        """Reduce the history of the value that the answer follows to one number."""
        raise NotImplementedError

    def clearance(self, pieces: list[SmoothPiece], found: RunValue) -> float | None:
        """Return how near the followed value came to a level at which the answer would leap, if it has one."""
        return None

    def moved_by(self, doubts: dict[float, float], pieces: list[SmoothPiece], found: RunValue) -> float:
        """Return how far the answer may move, given how far each moment of switching may."""
        return 0.0

    def finish(self, measured: np.ndarray, known: Known) -> np.ndarray:
        found = known.whole_run[self.name]
        known.notes[self.name] = found.note
        return super().finish(np.full(measured.shape, np.nan if found.value is None else found.value), known)

    def propagated(self, values: np.ndarray, known: Known, source: ErrorSource) -> np.ndarray:
        found = known.whole_run[self.name]
        [subject] = self.answer.uses
        errors = (source.at_its_widest or source).by_name  # between the saved times, a front lies anywhere
        gains = found.gains_by_name(subject)
        propagated = sum(gain * np.median(errors[name]) for name, gain in gains.items() if gain)
        if source.counts_steps:
            propagated += found.uncertainty
        return np.full(values.shape, self.answer.scale * propagated)


class Peak(WholeRun):
    """The highest value."""

    kind = "peak"
    sign = 1

    def reduce(self, pieces: list[SmoothPiece]) -> RunValue:
        pieces = [piece for piece in pieces if np.isfinite(piece.values).any()]
        if not pieces:
            return RunValue(None, note=f"{self.answer.uses[0]} has no value")
        pieces.sort(key=lambda piece: -np.nanmax(self.sign * piece.values))
        best, rough = np.max([self._highest(piece) for piece in pieces[:_LIKELIEST_PIECES]], axis=0)
        return RunValue(float(self.sign * best), float(abs(best - rough)))

    def _highest(self, piece: SmoothPiece) -> list[float]:
        """Return the piece's highest value by each of its two splines."""
        heights = self.sign * piece.values
        found = [np.nanmax(heights)] * 2
        for part in piece.known_parts():
            for number, spline in enumerate(part.splines()):
                turns = spline.derivative().roots(discontinuity=False)
                if piece.changes_place:  # on both sides of each knot, which may be a kink
                    turns = np.concatenate([turns, spline.x, np.nextafter(spline.x, -np.inf)])
                found[number] = np.fmax.reduce(self.sign * spline(turns), initial=found[number])
        # A value that comes or goes between two samples may rise for the rest of that step.
        for times, own in ((piece.times, heights), (piece.times[::-1], heights[::-1])):
            gaps = np.diff(times)
            onward = own[1:-1] + (own[1:-1] - own[:-2]) * gaps[1:] / gaps[:-1]
            found[1] = np.fmax.reduce(onward[np.isnan(own[2:])], initial=found[1])
        return found


class Trough(Peak):
    """The lowest value."""

    kind = "trough"
    sign = -1


class Total(WholeRun):
    """The integral over time. With fixed steps it is the method's own sum, so that the heat adds up."""

    kind = "total"
    counts_stored_heat = True

    def reduce(self, pieces: list[SmoothPiece]) -> RunValue:
        total = uncertainty = 0.0
        for piece in pieces:
            if np.isnan(piece.values).any():
                return RunValue(None, note=f"{self.answer.uses[0]} has no value for a part of the run")
            if piece.lags is None:
                best, rough = (spline.integrate(*piece.times[[0, -1]]) for spline in piece.splines())
                total += best
                uncertainty += abs(best - rough)
            else:
                total += np.trapezoid(piece.values, piece.times) + piece.lags[1:] @ np.diff(piece.values)
        return RunValue(float(total), float(uncertainty), gain=float(pieces[-1].times[-1]))

    def moved_by(self, doubts: dict[float, float], pieces: list[SmoothPiece], found: RunValue) -> float:
        """A switching that comes late delays all that follows, and so trades the value before it for the last one."""
        if found.value is None or not doubts:
            return 0.0
        return max(doubts.values()) * float(np.ptp(np.concatenate([piece.values for piece in pieces])))

    def propagated(self, values: np.ndarray, known: Known, source: ErrorSource) -> np.ndarray:
        errors = super().propagated(values, known, source)
        errors[np.isfinite(errors)] *= left_in_a_sum(known, source).max()  # a flow without limit has no total
        return errors
