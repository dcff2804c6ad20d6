"""Properties that vary with temperature, tabulated as piecewise quadratics with exact integrals.

The integral of ρc is the enthalpy, and that of k is Kirchhoff's potential. Working with integrals conserves energy
however narrow a peak is. Tables, and products of two, are held exactly; formulas are fitted at Gauss points.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from heatsweep.problem.values.breakpoints import breakpoints
from heatsweep.problem.values.value import Value, evaluate, parts

_GAUSS = 0.5 + np.sqrt(0.15) * np.array([-1.0, 0.0, 1.0])  # the three points, on [0, 1]
_FIT = np.linalg.inv(np.vander(_GAUSS, increasing=True))  # from values there to the coefficients of 1, s and s²
_CLOSE_INTERVALS = 1000  # over the temperatures that the problem names
_WIDENING = 0.004  # of each interval beyond those, on the one before
_HOTTEST = 1e6  # degrees above them, that the knots reach
_SCANNED = 1e4  # degrees beyond them, within which a formula's kinks and spikes get knots


@dataclass(frozen=True)
class PropertyFunction:
    """A function of temperature that counts only between `low` and `high`, as one phase does."""

    value: Value
    description: str
    low: float = -np.inf
    high: float = np.inf
    is_latent: bool = False  # it is the latent heat of a melting range, and so all peak


def _knots(functions: list[PropertyFunction], coldest: float, hottest: float, absolute_zero: float) -> np.ndarray:
    """Lay close knots over the temperatures that the problem names, ever wider ones beyond, and one on every kink."""
    span = max(hottest - coldest, 1.0)
    spacing = span / _CLOSE_INTERVALS
    count = int(np.log1p(_WIDENING * _HOTTEST / spacing) / np.log(1 + _WIDENING)) + 2
    beyond = np.cumsum(spacing * (1 + _WIDENING) ** np.arange(count))
    below = coldest - beyond[: np.searchsorted(beyond, coldest - absolute_zero + span) + 1]
    close = coldest + spacing * np.arange(_CLOSE_INTERVALS + 1)
    knots = [below, close, coldest + span + beyond]
    values = tuple(dict.fromkeys(function.value for function in functions))
    for reach in (span, _SCANNED):
        found = breakpoints(values, "T", max(coldest - reach, float(below[-1])), hottest + reach)
        knots += [found.breaks, *(spike.points(span / 20) for spike in found.spikes)]
    ends = np.array([(function.low, function.high) for function in functions])
    knots.append(ends[np.isfinite(ends)])
    return np.unique(np.concatenate(knots))


class PropertyTable:
    """A property as a + b·s + c·s² between two knots, with s the distance from the lower, and constant beyond them.

    `coefficients` is (3, intervals). `integrals` holds the integral at each knot, from near `reference`. `unsound`
    lists the intervals in which the property is not a positive number, and `sound_range` is clear of them. `typical` is
    its median near the reference.
    """

    def __init__(self, function: PropertyFunction, knots: np.ndarray, reference: float) -> None:
        self.function = function
        self.knots = knots
        widths = np.diff(knots)
        points = knots[:-1, None] + widths[:, None] * _GAUSS
        samples = np.array(np.broadcast_to(evaluate(function.value, {"T": points}), points.shape))
        applies = (knots[:-1] >= function.low) & (knots[1:] <= function.high)
        is_sound = self.is_sound(points).all(axis=1)
        self.unsound = np.flatnonzero(applies & ~is_sound)
        # An iteration may stray where the property makes no sense. A stand-in lets it go on; a result there is refused.
        anchor = min(int(np.searchsorted(knots, reference)), len(widths) - 1)
        usable = np.flatnonzero(is_sound & applies)
        near = usable[np.argsort(abs(usable - anchor), kind="stable")[:_CLOSE_INTERVALS]]
        below = self.unsound[self.unsound < anchor]
        above = self.unsound[self.unsound >= anchor]
        # Round the reference, and an interval clear of any that is unsound.
        self.sound_range = knots[below.max(initial=-2) + 2], knots[above.min(initial=len(knots)) - 1]
        self.typical = float(np.median(samples[near])) if near.size else 1.0
        samples[~is_sound] = self.typical
        samples = samples.clip(max=1e30 * self.typical)
        samples[~applies] = 0

        fitted = samples @ _FIT.T
        means = fitted @ [1, 1 / 2, 1 / 3]
        # A parabola through a steep rise can dip below zero, and the integral must keep rising.
        is_constant = np.ptp(samples, axis=1) == 0
        is_flattened = is_constant | (samples.max(axis=1) > 4 * samples.min(axis=1))
        fitted[is_flattened] = 0
        fitted[is_flattened, 0] = np.where(is_constant, samples[:, 0], means)[is_flattened]
        self.coefficients = np.ascontiguousarray((fitted / widths[:, None] ** np.arange(3)).T)
        # Summed outward from the reference, so that huge values far away cost no digits near it.
        pieces = means * widths
        downward = -np.cumsum(pieces[:anchor][::-1])[::-1]
        upward = np.cumsum(pieces[anchor:])
        self.integrals = np.concatenate([downward, [0.0], upward])

    def is_sound(self, temperatures: np.ndarray) -> np.ndarray:
        """Whether every factor of the property is a positive number there."""
        sound = np.ones(temperatures.shape, dtype=bool)
        for part in parts(self.function.value):
            values = evaluate(part, {"T": temperatures})
            sound &= (values > 0) & np.isfinite(values)
        return sound

    @cached_property
    def polynomials(self) -> np.ndarray:
        """The integral as a cubic in each interval: a column holds the interval's start, and then the four terms.

        There is one more column at each end, for what lies beyond the knots.
        """
        a, b, c = self.coefficients
        inner = np.column_stack([self.knots[:-1], self.integrals[:-1], a, b / 2, c / 3])
        below = [self.knots[0], self.integrals[0], a[0], 0, 0]
        above = [self.knots[-1], self.integrals[-1], a[-1], 0, 0]
        return np.vstack([below, inner, above]).T.copy()

    def value(self, u: np.ndarray) -> np.ndarray:
        start, _, a, b, c = self.polynomials.take(self.knots.searchsorted(u), axis=1)
        offset = u - start
        return a + offset * (2 * b + 3 * c * offset)

    def integral(self, u: np.ndarray) -> np.ndarray:
        start, base, a, b, c = self.polynomials.take(self.knots.searchsorted(u), axis=1)
        offset = u - start
        return base + offset * (a + offset * (b + offset * c))

    def first_unsound(self, temperatures: np.ndarray) -> float | None:
        """Return a temperature among or between these at which the property is not a positive number, if any."""
        low = max(temperatures.min(), self.function.low)
        high = min(temperatures.max(), self.function.high)
        if low > high:
            return None
        starts, ends = self.knots[self.unsound], self.knots[self.unsound + 1]
        passed = np.flatnonzero((starts >= low) & (ends <= high))
        if passed.size:
            return float(starts[passed[0]] + ends[passed[0]]) / 2
        extremes = np.array([low, high])
        wrong = extremes[~self.is_sound(extremes)]
        return float(wrong[0]) if wrong.size else None


class Properties:
    """The tables of all a system's property functions, on shared knots. A function of None is the constant 1.

    They are made at their first use, round the temperatures that `named_range` then gives. Until the data have been
    checked, those may not be numbers.
    """

    def __init__(
        self, functions: list[PropertyFunction], named_range: Callable[[], tuple[float, float]], absolute_zero: float
    ) -> None:
        self.functions = functions
        self.named_range = named_range
        self.absolute_zero = absolute_zero

    @cached_property
    def knots(self) -> np.ndarray:
        return _knots(self.functions, *self.named_range(), self.absolute_zero) if self.functions else np.empty(0)

    @cached_property
    def tables(self) -> dict[PropertyFunction, PropertyTable]:
        distinct = dict.fromkeys(self.functions)
        return {function: PropertyTable(function, self.knots, self.named_range()[0]) for function in distinct}

    def value(self, function: PropertyFunction | None, u: np.ndarray) -> Any:
        return 1.0 if function is None else self.tables[function].value(u)

    def integral(self, function: PropertyFunction | None, u: np.ndarray) -> np.ndarray:
        return u if function is None else self.tables[function].integral(u)

    def typical(self, function: PropertyFunction | None) -> float:
        """Return the median over the temperatures that the problem names, which is off any peak."""
        if function is None:
            return 1.0
        return 0.0 if function.is_latent else self.tables[function].typical
