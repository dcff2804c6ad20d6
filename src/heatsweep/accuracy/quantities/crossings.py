"""The time at which a value first reaches a level."""

import math

import numpy as np

from heatsweep.accuracy.quantities.base import ErrorSource, Known
from heatsweep.accuracy.quantities.clearances import clearance
from heatsweep.accuracy.quantities.smooth_piece import SmoothPiece
from heatsweep.accuracy.quantities.whole_run import WholeRun
from heatsweep.problem.cases.answers import needed_for
from heatsweep.results.datasets.solution import RunValue

_MARGIN = 0.1  # of a piece's range: how far it may pass its samples, unless it moves further in one step
_ROUND_OFF = 1e-10  # of the values
_CLEAR = 0.01  # of a piece's range: a value that is nearer to the level may be resting on it
_SIDES = {"up": -1.0, "down": 1.0}


class TimeTo(WholeRun):
    """The first time at which the value reaches a level: from either side, unless the answer says which way it goes.

    A `side` is 1 above the level, and −1 below it.
    """

    kind = "time_to"

    def reduce(self, pieces: list[SmoothPiece]) -> RunValue:
        level, after = self.answer.level, self.answer.after or 0.0
        assert level is not None
        side = _SIDES.get(self.answer.going or "", 0.0)  # without `going`, it is the side that the value starts on
        came_from_side = not side  # at the end of the piece before
        seen = []
        for piece in filter(None, map(_known_part, pieces)):
            if piece.times[-1] <= after:
                continue
            start = max(after, float(piece.times[0]))
            first = piece.values[0] if start == piece.times[0] else float(piece.splines()[0](start))
            side = side or np.sign(first - level)
            values = np.append(first, piece.values[piece.times > start])
            is_on_side = self._is_on(side, values)
            if came_from_side and not is_on_side[0]:  # it starts there, or jumps past
                return RunValue(start, gain=0.0)
            margin = max(_MARGIN * np.ptp(piece.values), abs(np.diff(piece.values)).max(initial=0))
            is_near = values.min() - margin <= level <= values.max() + margin
            if is_near and (found := self._crossing(piece, side, start, first)):
                return found
            came_from_side = bool(is_on_side[-1])
            seen.append(values)
        return RunValue(None, note=self._why_not(pieces, np.concatenate([[], *seen]), level))

    @property
    def _follows_a_front(self) -> bool:
        """Whether the value rests on an isotherm at a melting point. That leaps from node to node, and has no slope."""
        answers = self.site.case.answers
        used = [answers[name] for name in needed_for(answers, list(self.answer.uses)) if name in answers]
        return any(one.kind == "isotherm" and one.level in self.site.melting_points for one in used)

    def _is_on(self, side: float, values: np.ndarray) -> np.ndarray:
        """Mark the values that lie on one side of the level. Round-off is no departure from it."""
        level = self.answer.level or 0.0
        may_rest_there = self.answer.going or self.site.problem.melts
        noise = _ROUND_OFF * max(abs(level), float(abs(values).max())) if may_rest_there else 0.0
        return np.asarray(side * (values - level) > noise)

    def _why_not(self, pieces: list[SmoothPiece], values: np.ndarray, level: float) -> str:
        [name] = self.answer.uses
        if not values.size:
            return f"{name} has no value"
        going = f" going {self.answer.going}" if self.answer.going else ""
        after = f" after t = {self.answer.after:g}" if self.answer.after else ""
        if values.min() <= level <= values.max():
            return f"{name} never passes {level:g}{going}{after}"
        nearest = values[abs(values - level).argmin()]
        if (between_samples := clearance(pieces, level, self.answer.after or 0.0)) and between_samples > 0:
            nearest = level + math.copysign(min(between_samples, abs(nearest - level)), nearest - level)
        return f"{name} never reaches {level:g}{after}: the nearest it comes is {nearest:.6g}"

    def clearance(self, pieces: list[SmoothPiece], found: RunValue) -> float | None:
        if found.value is not None and self.site.problem.melts:  # it turns at every node that a front passes
            return None
        until = math.inf if found.value is None else found.value
        return clearance(pieces, self.answer.level or 0.0, self.answer.after or 0.0, until)

    def moved_by(self, doubts: dict[float, float], pieces: list[SmoothPiece], found: RunValue) -> float:
        return max((doubt for moment, doubt in doubts.items() if moment <= (found.value or 0.0)), default=0.0)

    def _crossing(self, piece: SmoothPiece, side: float, start: float, first: float) -> RunValue | None:
        """Find where a piece first reaches the level from `side`, after the time `start`, at which it is `first`.

        The gain is the time per unit of the value there.
        """
        level, times = self.answer.level, piece.times
        if len(times) < 2:
            return None
        values = np.where(times > start, piece.values, first)
        is_on_side = self._is_on(side, values)
        # While the value rests on the level, a spline through it crosses that to and fro.
        has_left = is_on_side | (self._is_on(-side, values) & (abs(values - level) > _CLEAR * np.ptp(values)))
        if not has_left.any():
            return None
        start = max(start, times[has_left.argmax()])
        passes = np.append(False, is_on_side[:-1] & ~is_on_side[1:])  # in the step that ends at each sample
        last = int(passes.argmax()) if passes.any() else len(times) - 1
        roots = []
        for spline in piece.splines():
            own = spline.solve(level, discontinuity=False)
            own = own[(own >= start) & (own <= times[last])]
            roots.append(own[side * spline(own, 1) < 0] if self.answer.going else own)
        # A spline rings beside a kink, so away from the step that passes the level, both splines must touch it.
        steps = [np.searchsorted(times, own).clip(min=1) for own in roots]
        shared = np.intersect1d(*steps)
        if not shared.size and not passes.any():
            return None
        step = int(shared[0]) if shared.size else last
        if self.site.problem.melts and passes[step] and not self._is_on(-side, values)[step]:
            return _arrival(times[: step + 1], piece.values[: step + 1])
        best, rough = (own[at == step].min(initial=times[step]) for own, at in zip(roots, steps, strict=True))
        slope = abs(piece.values[step] - piece.values[step - 1]) / (times[step] - times[step - 1])
        if self._follows_a_front and best > times[0] and level is not None:
            slope = min(slope, abs(level - piece.values[0]) / (2 * (best - times[0])))  # as if it moved as √t
        return RunValue(float(best), float(abs(best - rough)), gain=_time_per_unit(slope))

    def propagated(self, values: np.ndarray, known: Known, source: ErrorSource) -> np.ndarray:
        """A value that creeps up to its level may reach it at any time of the run."""
        length = self.site.problem.end or known.times[-1]
        return np.minimum(super().propagated(values, known, source), self.answer.scale * length)


def _arrival(times: np.ndarray, values: np.ndarray) -> RunValue:
    """Time the arrival of a value that rests on its level at the last of these samples, and not at the one before.

    It may have come at any time between the two, and is taken to have kept its earlier rate.
    """
    slope = float(abs(np.diff(values[-3:]) / np.diff(times[-3:])).max())
    moment = times[-2] + abs(values[-1] - values[-2]) / slope
    return RunValue(float(moment), float(max(moment - times[-2], times[-1] - moment)), gain=_time_per_unit(slope))


def _time_per_unit(slope: float) -> float:
    return float(1 / slope) if slope else 1e300


def _known_part(piece: SmoothPiece) -> SmoothPiece | None:
    is_known = np.isfinite(piece.values)
    return piece.part(is_known) if is_known.any() else None
