"""Properties that vary with temperature, as piecewise quadratics with exact integrals.

The integral of ρc is the enthalpy, and that of k is Kirchhoff's potential. Working with integrals conserves energy
however narrow a peak is. Tables, and products of two, are held exactly; formulas are fitted at Gauss points.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heatsweep.study.values.breakpoints import breakpoints
from heatsweep.study.values.value import Value, evaluate, parts

_GAUSS = 0.5 + np.sqrt(0.15) * np.array([-1.0, 0.0, 1.0])
_FIT = np.linalg.inv(np.vander(_GAUSS, increasing=True))
_HOTTEST = 1e6  # degrees above the known temperatures


@dataclass(frozen=True)
class Law:
    """A function of temperature that counts only between `low` and `high`, as one phase does."""

    value: Value
    description: str
    low: float = -np.inf
    high: float = np.inf


def knots_for(laws: list[Law], coldest: float, hottest: float, absolute_zero: float) -> np.ndarray:
    """Close knots over the temperatures that the problem names, and ever wider ones beyond."""
    span = max(hottest - coldest, 1.0)
    spacing = span / 1000
    beyond = np.cumsum(spacing * 1.004 ** np.arange(int(np.log1p(0.004 * _HOTTEST / spacing) / np.log(1.004)) + 2))
    below = coldest - beyond[: np.searchsorted(beyond, coldest - absolute_zero + span) + 1]
    knots = [below, coldest + spacing * np.arange(1001), coldest + span + beyond]
    values = tuple(dict.fromkeys(law.value for law in laws))
    for reach in (span, 1e4):
        marks = breakpoints(values, "T", max(coldest - reach, float(below[-1])), hottest + reach)
        knots += [marks.breaks, *(spike.points(span / 20) for spike in marks.spikes)]
    knots.append(np.array([end for law in laws for end in (law.low, law.high) if np.isfinite(end)]))
    return np.unique(np.concatenate(knots))


class Curve:
    """Beyond the knots a curve goes on with its end value."""

    def __init__(self, law: Law, knots: np.ndarray, reference: float) -> None:
        self.law = law
        self.knots = knots
        widths = np.diff(knots)
        at = {"T": knots[:-1, None] + widths[:, None] * _GAUSS}
        samples = np.array(np.broadcast_to(evaluate(law.value, at), at["T"].shape))
        applies = (knots[:-1] >= law.low) & (knots[1:] <= law.high)
        sound = self.is_sound(at["T"]).all(axis=1)
        self.unsound = np.flatnonzero(applies & ~sound)
        # An iteration may stray where the property makes no sense. A stand-in lets it go on; a result there is refused.
        anchor = min(int(np.searchsorted(knots, reference)), len(widths) - 1)
        usable = np.flatnonzero(sound & applies)
        near = usable[np.argsort(abs(usable - anchor), kind="stable")[:1000]]
        self.typical = float(np.median(samples[near])) if near.size else 1.0
        samples[~sound] = self.typical
        samples = samples.clip(max=1e30 * self.typical) * applies[:, None]

        fitted = samples @ _FIT.T
        # A parabola through a steep rise can dip below zero, and the integral must keep rising.
        mean = fitted @ [1, 1 / 2, 1 / 3]
        flat = (samples.max(axis=1) > 4 * samples.min(axis=1)) | (np.ptp(samples, axis=1) == 0)
        fitted[flat] = 0
        fitted[flat, 0] = np.where(np.ptp(samples, axis=1) == 0, samples[:, 0], mean)[flat]
        self.coefficients = np.ascontiguousarray((fitted / widths[:, None] ** np.arange(3)).T)
        # Summed outward from the reference, so that huge values far away cost no digits near it.
        pieces = mean * widths
        self.integrals = np.concatenate([-np.cumsum(pieces[:anchor][::-1])[::-1], [0.0], np.cumsum(pieces[anchor:])])

    def is_sound(self, temperatures: np.ndarray) -> np.ndarray:
        sound = np.ones(temperatures.shape, dtype=bool)
        for part in parts(self.law.value):
            values = evaluate(part, {"T": temperatures})
            sound &= (values > 0) & np.isfinite(values)
        return sound

    @cached_property
    def _polynomials(self) -> np.ndarray:
        """A column an interval, with one more at each end for what lies beyond: its start, and the integral's terms."""
        a, b, c = self.coefficients
        inner = np.column_stack([self.knots[:-1], self.integrals[:-1], a, b / 2, c / 3])
        below, above = ([self.knots[end], self.integrals[end], a[end], 0, 0] for end in (0, -1))
        return np.vstack([below, inner, above]).T.copy()

    def value(self, u: np.ndarray) -> np.ndarray:
        start, _, a, b, c = self._polynomials.take(self.knots.searchsorted(u), axis=1)
        offset = u - start
        return a + offset * (2 * b + 3 * c * offset)

    def integral(self, u: np.ndarray) -> np.ndarray:
        start, base, a, b, c = self._polynomials.take(self.knots.searchsorted(u), axis=1)
        offset = u - start
        return base + offset * (a + offset * (b + offset * c))

    def first_unsound(self, temperatures: np.ndarray) -> float | None:
        """A temperature among or between these at which the property is not a positive number."""
        low, high = max(temperatures.min(), self.law.low), min(temperatures.max(), self.law.high)
        if low > high:
            return None
        starts, ends = self.knots[self.unsound], self.knots[self.unsound + 1]
        passed = np.flatnonzero((starts >= low) & (ends <= high))
        if passed.size:
            return float(starts[passed[0]] + ends[passed[0]]) / 2
        extremes = np.array([low, high])
        return next((float(extreme) for extreme in extremes[~self.is_sound(extremes)]), None)
