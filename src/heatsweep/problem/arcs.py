"""Circular arcs in the plane, of which straight lines are a special case. A point is the complex number x + iy.

An arc is given by its two ends and the angle through which it turns. No formula here uses its centre, which for a
nearly straight arc is too far away for floating point.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

QUARTER = np.pi / 2


@dataclass(frozen=True, eq=False)
class Arcs:
    """Edges that each run from a start to an end, and turn left through some radians on the way: 0 if straight.

    Methods that take an array pair its entries with the arcs, by broadcasting.
    """

    starts: np.ndarray
    ends: np.ndarray
    turns: np.ndarray

    @classmethod
    def joined(cls, parts: Iterable["Arcs"]) -> "Arcs":
        listed = [cls.straight(np.empty(0, complex), np.empty(0, complex)), *parts]
        return cls(
            np.concatenate([part.starts for part in listed]),
            np.concatenate([part.ends for part in listed]),
            np.concatenate([part.turns for part in listed]),
        )

    @classmethod
    def straight(cls, starts: np.ndarray, ends: np.ndarray) -> "Arcs":
        return cls(starts, ends, np.zeros(len(starts)))

    @classmethod
    def on_circle(cls, centre: complex, radius: float, start: float, turn: float) -> "Arcs":
        """The part of a circle that runs from the angle `start` through `turn` radians, in quarters or less."""
        count = max(1, int(np.ceil(abs(turn) / QUARTER - 1e-9)))
        points = centre + radius * np.exp(1j * np.linspace(start, start + turn, count + 1))
        return cls(points[:-1], points[1:], np.full(count, turn / count))

    def __len__(self) -> int:
        return len(self.turns)

    def __getitem__(self, index: Any) -> "Arcs":
        return Arcs(self.starts[index], self.ends[index], self.turns[index])

    def reversed_where(self, is_reversed: np.ndarray) -> "Arcs":
        """The same arcs, with the marked ones running the other way."""
        starts, ends = np.where(is_reversed, [self.ends, self.starts], [self.starts, self.ends])
        return Arcs(starts, ends, np.where(is_reversed, -self.turns, self.turns))

    def in_one_sense(self) -> "Arcs":
        """The same arcs, each from its lesser end. Two shapes that share an edge then get the same points on it."""
        return self.reversed_where(self.ends < self.starts)

    @cached_property
    def chords(self) -> np.ndarray:
        return self.ends - self.starts

    @cached_property
    def lengths(self) -> np.ndarray:
        return abs(self.chords) / np.sinc(self.turns / (2 * np.pi))

    @cached_property
    def curvatures(self) -> np.ndarray:
        return self.turns / self.lengths

    @cached_property
    def bulges(self) -> np.ndarray:
        """How far each middle lies to the right of its chord."""
        return abs(self.chords) / 2 * np.tan(self.turns / 4)

    @cached_property
    def middles(self) -> np.ndarray:
        return self.starts + self.chords / 2 * (1 - 1j * np.tan(self.turns / 4))

    @property
    def centres(self) -> np.ndarray:
        """The centres of arcs, none of which may be straight."""
        return self.starts + self.chords / 2 * (1 + 1j / np.tan(self.turns / 2))

    @property
    def area(self) -> float:
        """The area to the left of arcs that form closed loops: that of the chords' polygon, and the segments'."""
        of_chords = (np.conj(self.starts - self.starts[0]) * self.chords).imag / 2
        turns = self.turns
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = np.where(abs(turns) < 1e-3, turns / 12, (turns - np.sin(turns)) / (2 * turns**2))
        return float(np.sum(of_chords + shares * self.lengths**2))

    @cached_property
    def bounds(self) -> np.ndarray:
        """The box round them all, as [low corner, high corner]."""
        points = as_pairs(np.append(self._monotone.starts, self._monotone.ends))
        return np.array([points.min(axis=0), points.max(axis=0)])

    def at(self, shares: Any) -> np.ndarray:
        """The points at those shares of the way along."""
        part = shares * np.sinc(shares * self.turns / (2 * np.pi)) / np.sinc(self.turns / (2 * np.pi))
        points = self.starts + self.chords * part * np.exp(0.5j * self.turns * (shares - 1))
        return np.where(shares == 1, self.ends, points)

    def tangents(self, shares: Any) -> np.ndarray:
        """The unit vectors along the arcs, at those shares of the way."""
        return self.chords / abs(self.chords) * np.exp(1j * self.turns * (shares - 0.5))

    def seen_from_middle(self, points: Any) -> np.ndarray:
        """Points in each arc's own frame, whose origin is its middle and whose real axis is its tangent there."""
        return (points - self.middles) / self.tangents(0.5)

    def offsets(self, points: Any) -> np.ndarray:
        """How far points lie to the left of each whole circle or line: Im q − κ|q|²/2, which is exact only near it."""
        seen = self.seen_from_middle(points)
        return seen.imag - self.curvatures * abs(seen) ** 2 / 2

    def shares_of(self, points: Any) -> np.ndarray:
        """The share of the way at which each circle or line comes nearest to a point. It may be beyond 0 or 1."""
        seen = self.seen_from_middle(points)
        angles = np.arctan2(self.curvatures * seen.real, 1 - self.curvatures * seen.imag)
        return 0.5 + np.divide(angles, self.turns, out=seen.real / self.lengths, where=self.turns != 0)

    def distances(self, points: Any) -> np.ndarray:
        return abs(points - self.at(self.shares_of(points).clip(0, 1)))

    def divided(self, counts: np.ndarray) -> "Arcs":
        """Cuts each arc into so many equal parts."""
        counts = np.maximum(counts, 1).astype(np.intp)
        parents = np.repeat(np.arange(len(self)), counts)
        steps = np.arange(len(parents)) - (counts.cumsum() - counts)[parents]
        whole, parts = self[parents], counts[parents]
        return Arcs(whole.at(steps / parts), whole.at((steps + 1) / parts), whole.turns / parts)

    def in_quarters(self) -> "Arcs":
        """Cuts each arc that turns by more than a right angle."""
        return self.divided(np.ceil(abs(self.turns) / QUARTER - 1e-9))

    def as_chords(self, most_turn: float) -> Any:
        """Shapely lines that stand for the arcs, each for no more than `most_turn` radians of one."""
        import shapely

        parts = self.divided(np.ceil(abs(self.turns) / most_turn - 1e-9))
        return shapely.linestrings(as_pairs(np.column_stack([parts.starts, parts.ends])))

    @cached_property
    def _monotone(self) -> "Arcs":
        """The arcs, cut wherever they are level or upright. Each part then lies in the box between its ends."""
        arcs = self.in_quarters()
        heading = np.angle(arcs.chords)
        to_axis = np.round(heading / QUARTER) * QUARTER - heading
        is_cut = abs(to_axis) < abs(arcs.turns) * (0.5 - 1e-9)
        cut = arcs[is_cut]
        shares = 0.5 + to_axis[is_cut] / cut.turns
        points = cut.at(shares)
        firsts, seconds = Arcs(cut.starts, points, shares * cut.turns), Arcs(points, cut.ends, (1 - shares) * cut.turns)
        return Arcs.joined([arcs[~is_cut], firsts, seconds])

    def enclose(self, points: np.ndarray) -> np.ndarray:
        """Whether arcs that form closed loops enclose each point: a ray from it along x crosses an odd number."""
        arcs = self._monotone.reversed_where(self._monotone.chords.imag < 0)
        order = np.argsort(points.imag)
        firsts, lasts = np.searchsorted(points.imag[order], [arcs.starts.imag, arcs.ends.imag])
        is_inside = np.zeros(len(points), dtype=bool)
        for number in np.flatnonzero(lasts > firsts):
            level = order[firsts[number] : lasts[number]]
            arc = arcs[number]
            low, high = sorted((arc.starts.real, arc.ends.real))
            across = points[level].real
            is_inside[level] ^= (across < low) | ((across < high) & (arc.offsets(points[level]) > 0))
        return is_inside


def as_pairs(points: np.ndarray) -> np.ndarray:
    """Complex points as real ones, with their two coordinates along a further dimension."""
    return np.stack([points.real, points.imag], axis=-1)
