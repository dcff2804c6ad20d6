"""Cuts the run into stretches that end on every saved time and every kink of the data, and counts their steps."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from heatsweep.methods.catalogue import TRANSIENT
from heatsweep.model.balance import Model
from heatsweep.model.stability import explicit_limit, fourier_time, longest_adi_step
from heatsweep.study.case import Case
from heatsweep.study.values.scanning import SAME_POINT

_STEPS_PER_SHORT_RAMP = 100


@dataclass(frozen=True)
class Stretch:
    start: float
    end: float
    steps: int  # 0 where the method chooses its own
    is_saved: bool
    insets: tuple[float, float] = (0.0, 0.0)

    @property
    def step(self) -> float:
        # Rounded, so that stretches of one length share a factorisation.
        return float(f"{(self.end - self.start) / self.steps:.14g}")

    def time(self, position: int) -> float:
        return self.end if position == self.steps else self.start + (self.end - self.start) * position / self.steps

    def inside(self, t: float) -> float:
        """When to read the data, so that a jump at either end is seen from this stretch's side."""
        return min(max(t, self.start + self.insets[0]), self.end - self.insets[1])


def asked_step(model: Model, case: Case) -> float | None:
    """The step that the study sets, made finer along with a grid that is refined to an accuracy."""
    if case.solver.fourier is not None:
        return case.solver.fourier * fourier_time(model)
    return case.solver.step and case.solver.step / _refinement(case)


def _refinement(case: Case) -> int:
    return int((4 if TRANSIENT[case.method].time_order == 1 else 2) ** case.mesh.doublings)


def schedule(model: Model, case: Case) -> list[Stretch]:
    saves = np.array(model.problem.saves)
    if saves[-1] == 0:
        return []
    step = asked_step(model, case)
    times = _cuts(model, saves, step and step * _refinement(case), TRANSIENT[case.method].time_order is None)
    lengths = np.diff(times)
    inset = _insets(model, times)
    if TRANSIENT[case.method].time_order is None:
        counts = np.zeros(len(lengths))
    elif step is None:
        counts = _chosen_counts(model, case, times, inset)
    else:
        counts = np.ceil(lengths / step * (1 - 1e-12) - 1e-9).clip(min=1)
        # Data that change within one step are followed closely, or a pulse would lose its heat.
        is_short = lengths < step * _refinement(case) * (1 - 1e-9)
        is_cut = ~(np.isin(times[:-1], [0, *saves]) & np.isin(times[1:], saves))
        ramps = np.ceil(_STEPS_PER_SHORT_RAMP * _variation(model, times, inset)[0].clip(max=1)) * _refinement(case)
        counts = np.where(is_short & is_cut, np.maximum(counts, ramps), counts)
    saved = set(saves.tolist())
    return [
        Stretch(start, end, int(min(count, 1e30)), end in saved, (after, before))
        for (start, end), count, (after, before) in zip(pairwise(times.tolist()), counts, inset.T.tolist(), strict=True)
    ]


def _insets(model: Model, times: np.ndarray) -> np.ndarray:
    """(2, stretches): how far after its start and before its end each stretch is clear of any jump there."""
    if not (model.varying and len(model.events.breaks)):
        return np.zeros((2, len(times) - 1))
    sizes = np.array([times[:-1], times[1:]])
    sizes[0, 0] = times[1]
    return np.minimum(4 * SAME_POINT * sizes, np.diff(times) / 4)


def _cuts(model: Model, saves: np.ndarray, step: float | None, is_adaptive: bool) -> np.ndarray:
    kept = np.union1d([0.0], saves)
    if not model.varying:
        return kept
    end, events = saves[-1], model.events
    short = sorted((spike for spike in events.spikes if spike.width < (step or end)), key=lambda spike: spike.centre)
    centres, points = np.array([spike.centre for spike in short]), []
    for spike in short:
        # Each spike sees to the time that is nearer to it than to any other as narrow.
        own = spike.outline() if is_adaptive else spike.points(step or end / 20)
        rivals = centres[[other.width <= spike.width for other in short]]
        after = np.searchsorted(rivals, own).clip(max=len(rivals) - 1)
        nearest = np.minimum(abs(rivals[after] - own), abs(rivals[after - 1] - own))
        points.append(own[abs(own - spike.centre) <= nearest])
    marks = np.unique(np.concatenate([events.breaks, *points]))
    marks = marks[(marks > 0) & (marks < end) & (np.diff(marks, prepend=-end) > SAME_POINT * marks)]
    after = np.searchsorted(kept, marks)
    return np.union1d(kept, marks[np.minimum(kept[after] - marks, marks - kept[after - 1]) > SAME_POINT * marks])


def _variation(model: Model, times: np.ndarray, inset: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far the data move within each stretch and jump at its start, as shares of their range."""
    within, jump = np.zeros((2, len(times) - 1))
    for signal in model.events.signals if model.varying else ():
        starts, ends = times[:-1] + inset[0], times[1:] - inset[1]
        samples = np.nan_to_num(signal.function(np.linspace(starts, ends, 9, axis=1)))
        # The samples follow a few turns. Beyond that they could alias, and the turns themselves are counted.
        extent = np.ptp(samples) if np.ptp(samples) > signal.range / 2 else signal.range
        if extent > 0:
            moved = np.maximum(abs(np.diff(samples)).sum(axis=1), signal.variation_between(starts, ends))
            within = np.maximum(within, moved / extent)
            jump[1:] = np.maximum(jump[1:], abs(samples[1:, 0] - samples[:-1, -1]) / extent)
    return within, jump


def _chosen_counts(model: Model, case: Case, times: np.ndarray, inset: np.ndarray) -> np.ndarray:
    """Steps whose error is about the grid's own and shrinks with it, and that neither blow up nor ring."""
    lengths = np.diff(times)
    within, jump = _variation(model, times, inset)
    # The pace is one over the time scale on which the solution moves: that of the start, or of a later event.
    pace, size, since = np.empty(len(lengths)), 1.0, 0.0
    for i, (start, end) in enumerate(pairwise(times)):
        if (within[i] + jump[i]) / lengths[i] > size / (end - since):
            size, since = within[i] + jump[i], start
        pace[i] = max(size / (end - since), model.events.total_variation / times[-1] if model.varying else 0)

    coarser = 2**case.mesh.doublings
    intervals, limit = (max(model.shape) - 1) / coarser, explicit_limit(model) * coarser**2
    scales = pace * lengths
    if TRANSIENT[case.method].time_order == 2:
        counts = np.maximum(lengths * np.sqrt(8 * pace / limit), 3 * intervals * scales)
    else:
        most = 100_000 if model.grid.ndim == 1 and model.is_linear and not model.varying else 5_000
        counts = np.minimum(
            min(2 * intervals**2, most) * scales, np.maximum(6 * lengths / limit, 10 * intervals * scales)
        )
        if case.method == "explicit":
            counts = np.maximum(counts, 2 * lengths / limit)
    if case.method == "adi":
        counts = np.maximum(counts, lengths / longest_adi_step(model) / _refinement(case))
    return np.ceil(counts * (1 - 1e-12)).clip(min=1) * _refinement(case)


def longest_step(stretches: list[Stretch]) -> float:
    return max((stretch.step for stretch in stretches if stretch.steps), default=math.nan)


def steps_per_cycle(model: Model, stretches: list[Stretch]) -> float:
    """The fewest steps that the run takes through a cycle of the data, counted over its stretches that hold turns."""
    if not (model.varying and stretches and stretches[0].steps):
        return math.inf
    starts, ends, steps = np.array([(stretch.start, stretch.end, stretch.steps) for stretch in stretches]).T
    fewest = math.inf
    for signal in model.events.signals:
        swings = signal.variation_between(starts, ends) / (signal.range or 1)
        is_cyclic = swings > 0.9
        fewest = min(fewest, (2 * steps[is_cyclic] / swings[is_cyclic]).min(initial=math.inf))
    return fewest
