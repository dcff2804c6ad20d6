"""The `time` section, and how a transient starts."""

import math
from dataclasses import dataclass, field
from typing import Any

from heatsweep.study.case import Start, StoredField
from heatsweep.study.errors import Refusal, Reported, fold
from heatsweep.study.limits import Limits
from heatsweep.study.parsing.schema import EverySpec, FourierSpec, StudySpec, TimeSpec
from heatsweep.study.values import units
from heatsweep.study.values.reader import Reader
from heatsweep.study.values.value import Value

DEFAULT_SAVES = 21


@dataclass
class Timing:
    """As far as it could be read. `step` holds the keys that go to the solver."""

    initial: Value | StoredField | None = None
    start: Start | None = None
    end: float | None = None
    saves: tuple[float, ...] | None = None
    step: dict[str, Any] = field(default_factory=dict)


def read_timing(reader: Reader, spec: StudySpec, limits: Limits) -> Timing:
    timing = Timing()
    with reader.inside("initial"):
        _read_start(reader, spec, timing)
    for index, region in enumerate(spec.regions):
        with reader.inside("regions", index, "initial"):
            if timing.start and region.initial is not None:
                raise Refusal(f"cannot be given, since the whole body starts in its {timing.start} state")
    if spec.time:
        with reader.inside("time"):
            _read_time(reader, spec.time, timing, limits)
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


def _read_time(reader: Reader, spec: TimeSpec, timing: Timing, limits: Limits) -> None:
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
            timing.end, timing.saves = end, _saves(reader, spec.save, end, limits)


def _saves(reader: Reader, raw: str | list[str] | EverySpec | None, end: float, limits: Limits) -> tuple[float, ...]:
    if isinstance(raw, str | list):
        times = [reader.number(time, units.TIME) for time in ([raw] if isinstance(raw, str) else raw)]
    else:
        start, every = 0.0, end / (DEFAULT_SAVES - 1)
        if raw is not None:
            start, every = reader.key(raw, "start") or 0.0, reader.key(raw, "every")
        if every is None:
            raise Reported
        count = max(0, (end - start) / every) + 1
        if excess := limits.excess("saves", count, "saved times"):
            raise Refusal(excess)
        # Rounded, so that the third of every 0.1 is the 0.3 that a user will look up.
        times = [float(f"{start + index * every:.14g}") for index in range(math.floor(count + 1e-9))]
    times = sorted({end if math.isclose(time, end, rel_tol=1e-12) else time for time in times})
    if not times:
        raise Refusal("expected at least one time")
    if times[0] < 0:
        raise Refusal(f"the saved time {times[0]:g} is negative")
    if times[-1] > end:
        raise Refusal(f"the saved time {times[-1]:g} is past the end, {end:g}")
    return tuple(times)
