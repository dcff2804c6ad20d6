"""Cuts the run into stretches that end on every saved time and every kink of the data, and counts their steps."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from heatsweep.methods.catalogue import TRANSIENT
from heatsweep.model.balance import Model
from heatsweep.model.stability import explicit_limit, fourier_time, longest_adi_step
from heatsweep.study.case import Case

_SAME_TIME = 1e-12  # as a share of the run
_STEPS_PER_SHORT_RAMP = 100


@dataclass(frozen=True)
class Stretch:
    start: float
    end: float
    steps: int  # 0 where the method chooses its own
    is_saved: bool
    inset: float = 0.0

    @property
    def step(self) -> float:
        # Rounded, so that stretches of one length share a factorisation.
        return float(f"{(self.end - self.start) / self.steps:.14g}")

    def time(self, position: int) -> float:
        return self.end if position == self.steps else self.start + (self.end - self.start) * position / self.steps

    def inside(self, t: float) -> float:
        """When to read the data, so that a jump at either end is seen from this stretch's side."""
        return min(max(t, self.start + self.inset), self.end - self.inset)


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
    inset = 4 * _SAME_TIME * saves[-1] if model.varying and len(model.events.breaks) else 0.0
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
        Stretch(start, end, int(min(count, 1e30)), end in saved, min(inset, (end - start) / 4))
        for (start, end), count in zip(pairwise(times.tolist()), counts, strict=True)
    ]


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
    marks = marks[(marks > 0) & (marks < end) & (np.diff(marks, prepend=-end) > _SAME_TIME * end)]
    after = np.searchsorted(kept, marks)
    return np.union1d(kept, marks[np.minimum(kept[after] - marks, marks - kept[after - 1]) > _SAME_TIME * end])


def _variation(model: Model, times: np.ndarray, inset: float) -> tuple[np.ndarray, np.ndarray]:
    """How far the data move within each stretch and jump at its start, as shares of their range."""
    within, jump = np.zeros((2, len(times) - 1))
    for signal in model.events.signals if model.varying else ():
        samples = np.nan_to_num(signal(np.linspace(times[:-1] + inset, times[1:] - inset, 9, axis=1)))
        if (extent := np.ptp(samples)) > 0:
            within = np.maximum(within, abs(np.diff(samples)).sum(axis=1) / extent)
            jump[1:] = np.maximum(jump[1:], abs(samples[1:, 0] - samples[:-1, -1]) / extent)
    return within, jump


def _chosen_counts(model: Model, case: Case, times: np.ndarray, inset: float) -> np.ndarray:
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
