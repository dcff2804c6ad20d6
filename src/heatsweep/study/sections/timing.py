"""The `time` section, and how a transient starts."""

import math
from dataclasses import dataclass, field
from typing import Any

from heatsweep.problem.cases.limits import Limits
from heatsweep.problem.problem import Start, StoredField
from heatsweep.problem.values import units
from heatsweep.problem.values.value import Value
from heatsweep.refusals import Refusal, Reported, fold
from heatsweep.study.parsing.schema import EverySpec, FourierSpec, RangeSpec, StudySpec, TimeSpec
from heatsweep.study.values.ranges import spelt_out
from heatsweep.study.values.reader import Reader

DEFAULT_SAVES = 21
_ON_A_STEP = 1e-12  # the round-off within which the schedule, too, takes a span as a whole number of steps


@dataclass
class Timing:
    """How a run starts, ends and is saved, as far as that could be read. `step` holds the solver's keys."""

    initial: Value | StoredField | None = None
    start: Start | None = None
    end: float | None = None
    saves: tuple[float, ...] | None = None
    step: dict[str, Any] = field(default_factory=dict)


def read_timing(reader: Reader, spec: StudySpec, limits: Limits, shared_step: float | None) -> Timing:
    """Read `initial` and `time`. `shared_step` is the time step of all the study's cases, if they have the same."""
    timing = Timing()
    with reader.inside("initial"):
        _read_start(reader, spec, timing)
    for index, region in enumerate(spec.regions):
        with reader.inside("regions", index, "initial"):
            if timing.start and region.initial is not None:
                raise Refusal(f"cannot be given, since the whole body starts in its {timing.start} state")
    if spec.time:
        with reader.inside("time"):
            _read_time(reader, spec.time, timing, limits, shared_step)
    return timing


def _read_start(reader: Reader, spec: StudySpec, timing: Timing) -> None:
    raw = spec.initial
    if spec.time and spec.time.period is not None:
        timing.start = "periodic"
        if raw is not None:
            raise Refusal("cannot be given with `period`, since the state that repeats does not depend on a start")
    elif isinstance(raw, str) and fold(raw) == "steady" and raw not in (*reader.parameters, *reader.tables):
        timing.start = "steady" if reader.is_transient else None
    elif raw is not None:
        initial = reader.initial(raw)
        timing.initial = initial if reader.is_transient else None
    elif reader.is_transient and all(region.initial is None for region in spec.regions):
        raise Refusal("is missing: a problem with `time` needs its temperature at t = 0, or `steady`")
    if raw is not None and not reader.is_transient:
        reader.warn("is not used: without `time` the problem is steady")


def _read_time(reader: Reader, spec: TimeSpec, timing: Timing, limits: Limits, shared_step: float | None) -> None:
    if isinstance(spec.step, FourierSpec):
        with reader.inside("step"):
            timing.step = reader.keys(spec.step)
    else:
        timing.step = reader.keys(spec, ["step"])
    if spec.end is None and spec.period is None:
        raise Refusal("needs the key 'end', or 'period' for the state that repeats")
    if spec.end is not None and spec.period is not None:
        raise Refusal("give either `end` or `period`, not both")
    if end := reader.key(spec, "end") or reader.key(spec, "period"):
        with reader.inside("save"):
            if spec.save is None:
                times = _default_saves(end, shared_step)
            else:
                times = _typed_saves(reader, spec.save, end, limits)
            timing.saves = _within_run(times, end)
            timing.end = end


def _evenly(start: float, every: float, count: int) -> list[float]:
    """Return evenly spaced times, rounded so that the third of every 0.1 is the 0.3 that a user will look up."""
    return [float(f"{start + index * every:.14g}") for index in range(count)]


def _default_saves(end: float, step: float | None) -> list[float]:
    """Return 21 even times, unless those would cut a step short.

    Then they are the start, every ⌈n/20⌉-th of the n steps, and the end.
    """
    intervals = DEFAULT_SAVES - 1
    every = end / intervals
    if step is None or math.isclose(every, step * round(every / step), rel_tol=_ON_A_STEP):
        return _evenly(0.0, every, DEFAULT_SAVES)
    steps = math.ceil(end / step * (1 - _ON_A_STEP))
    stride = math.ceil(steps / intervals)
    return [*_evenly(0.0, stride * step, math.ceil(steps / stride)), end]


def _typed_saves(
    reader: Reader, raw: str | list[str] | EverySpec | RangeSpec, end: float, limits: Limits
) -> list[float]:
    if isinstance(raw, str):
        return [reader.number(raw, units.TIME)]
    if isinstance(raw, list):
        return [reader.number(time, units.TIME) for time in raw]
    if isinstance(raw, RangeSpec):
        if excess := limits.excess("saves", reader.count(raw.count), "saved times"):
            raise Refusal(excess)
        first, last = (reader.number(time, units.TIME) for time in (raw.start, raw.to))
        return spelt_out(first, last, reader.count(raw.count), raw.log)
    start = reader.key(raw, "start") or 0.0
    every = reader.key(raw, "every")
    if every is None:
        raise Reported
    count = max(0, (end - start) / every) + 1
    if excess := limits.excess("saves", count, "saved times"):
        raise Refusal(excess)
    return _evenly(start, every, math.floor(count + 1e-9))


def _within_run(times: list[float], end: float) -> tuple[float, ...]:
    """Return the times sorted, and each once. Refuses any that lie outside the run."""
    times = sorted({end if math.isclose(time, end, rel_tol=1e-12) else time for time in times})
    if not times:
        raise Refusal("expected at least one time")
    if times[0] < 0:
        raise Refusal(f"the saved time {times[0]:g} is negative")
    if times[-1] > end:
        raise Refusal(f"the saved time {times[-1]:g} is past the end, {end:g}")
    return tuple(times)
