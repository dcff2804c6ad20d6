"""The `figures` section."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.figures import FORMATS, FigureOptions, checked_levels, size_in_inches
from heatsweep.problem.values import units
from heatsweep.refusals import Refusal, choose
from heatsweep.study.parsing.schema import FiguresSpec, RangeSpec
from heatsweep.study.sections.setting import Setting
from heatsweep.study.sweeps.sweep import read_selection
from heatsweep.study.values.ranges import spelt_out
from heatsweep.study.values.reader import Reader

_MOST_TIMES = 12


@contextmanager
def _under(reader: Reader, key: str) -> Iterator[None]:
    """Reads under a key of `figures`, with the checks that the commands share."""
    with reader.inside("figures", key):
        try:
            yield
        except Refusal:
            raise
        except ValueError as error:
            raise Refusal(str(error)) from None


def read_figure_options(reader: Reader, spec: FiguresSpec, cases: list[Case]) -> FigureOptions:
    options: dict[str, Any] = {"has_titles": spec.titles}
    with _under(reader, "format"):
        asked = [choose("format", typed.lstrip("."), FORMATS) for typed in spec.format or ()]
        options["formats"] = tuple(dict.fromkeys(["png", *asked]))
    with _under(reader, "size"):
        if spec.size is not None:
            options["size"] = size_in_inches("x".join(spec.size))
    with _under(reader, "times"):
        if spec.times is not None:
            options["times"] = _read_times(reader, spec.times, cases)
    with _under(reader, "levels"):
        if spec.levels is not None:
            options["levels"] = _read_levels(reader, spec.levels)
    return FigureOptions(**options)


def _read_times(reader: Reader, typed: list[str], cases: list[Case]) -> tuple[float, ...]:
    if not reader.is_transient:
        raise Refusal("cannot be chosen, since without `time` this problem is steady")
    if len(typed) > _MOST_TIMES:
        raise Refusal(f"may list at most {_MOST_TIMES} times. `heatsweep plot --time` draws any other")
    times = [reader.number(text, units.TIME) for text in typed]
    saves = {time for own in {case.problem.saves for case in cases} for time in own or ()}
    for time in times:
        if not min(saves) * (1 - 1e-5) <= time <= max(saves) * (1 + 1e-5):
            raise Refusal(f"t = {time:g} is outside the saved times, which run from {min(saves):g} to {max(saves):g}")
        nearest = min(saves, key=lambda saved: abs(saved - time))
        if not math.isclose(nearest, time, rel_tol=1e-5):
            reader.warn(f"t = {time:g} is not saved, so the figures show t = {nearest:g}. Add it to time.save")
    return tuple(dict.fromkeys(times))


def _read_levels(reader: Reader, raw: str | list[str] | RangeSpec) -> tuple[float, ...] | int:
    if isinstance(raw, str):
        return checked_levels([reader.number(raw)], is_list=False)
    if isinstance(raw, list):
        return checked_levels([reader.number(text, units.TEMPERATURE) for text in raw], is_list=True)
    count = reader.count(raw.count)
    checked_levels([count], is_list=False)
    first, last = (reader.number(text, units.TEMPERATURE) for text in (raw.start, raw.to))
    return checked_levels(spelt_out(first, last, count, raw.log), is_list=True)


def read_featured(setting: Setting, spec: FiguresSpec, swept: list[str], cases: list[Case]) -> tuple[str, ...]:
    """Names the cases that `figures.case` picks. `swept` names the parameters by which it may."""
    picked: list[str] = []
    with setting.reader.inside("figures", "case"):
        if isinstance(spec.case, str):
            picked = [choose("case", spec.case, [case.name for case in cases])]
        elif spec.case is not None:
            picks = read_selection(setting, spec.case, swept, list(cases[0].tags))
            picked = [case.name for case in cases if picks(case.labels)]
            if not picked:
                raise Refusal("picks no case of the sweep")
    return tuple(picked)
