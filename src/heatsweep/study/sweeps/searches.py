"""The sections `find`, `fit` and `measured`."""

import hashlib
import json
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from heatsweep.problem.cases.answers import Answer
from heatsweep.problem.cases.experiments import Measurements, Recipe, Search, Unknown
from heatsweep.problem.values import units
from heatsweep.refusals import Refusal, Reported, choose, fold
from heatsweep.study.parsing.experiments import FindSpec
from heatsweep.study.parsing.schema import StudySpec
from heatsweep.study.parsing.spec import Spec
from heatsweep.study.sections.answers import bare_quantity, read_value_of
from heatsweep.study.sections.parameters import parameter_named, unit_of, value_of
from heatsweep.study.sections.setting import Setting
from heatsweep.study.sweeps.sampling import read_range
from heatsweep.study.values.reader import Reader
from heatsweep.study.values.scalars import Raw
from heatsweep.study.values.tables import read_table

# These sections say which cases there are, or what is shown of them, and have no bearing on any one.
_OF_THE_SWEEP = ("title", "figures", "errors", "expect", "sweep", "cases", "uncertain")


def read_unknowns(reader: Reader, spec: StudySpec) -> dict[str, Unknown]:
    """Reads the parameters that `find` or `fit` seeks, with their ranges."""
    unknowns = {}
    ranges = [(("fit", typed), typed, raw) for typed, raw in spec.fit.items()]
    if spec.find:
        ranges = [(("find", "between"), spec.find.parameter, spec.find.between)]
    with reader.inside("fit"):
        if spec.fit and spec.find:
            raise Refusal("cannot go with `find`. Fit first, and put the values in a second study")
        if spec.fit and not spec.measured:
            raise Refusal("needs readings to fit, under `measured`")
    for at, typed, raw in ranges:
        with reader.inside(*at):
            name = parameter_named(spec, typed)
            low, high = read_range(reader, name, raw)
            start = value_of(reader, name)
            if spec.fit and not low <= start <= high:
                raise Refusal(
                    f"the fit starts from the value under `parameters`, {start:g}, which is outside this range"
                )
            unknowns[name] = Unknown(low, high, start, unit_of(reader, name))
    return unknowns


def read_search(setting: Setting, spec: StudySpec, unknowns: dict[str, Unknown]) -> Search | None:
    """Reads `find`, `fit` and `measured` into a search, which each case later gives its own recipe."""
    reader = setting.reader
    measured = {}
    if reader.refusals or not (spec.find or spec.measured):
        return None
    for typed, raw in spec.measured.items():
        with reader.inside("measured", typed):
            name = choose("station or answer", typed, setting.named_values)
            measured[name] = _measurements(setting, setting.answers.get(name), raw)
    search = Search("fit" if spec.fit else "compare", unknowns, measured=measured)
    with reader.inside("fit"):
        count = sum(len(one.values) for one in measured.values())
        if spec.fit and not reader.refusals and count < len(unknowns):
            raise Refusal(f"{count} reading(s) cannot fix {len(unknowns)} parameters")
    with reader.inside("find"):
        return _aimed(setting, spec.find, search) if spec.find else search
    return None


def _single_value(setting: Setting, answer: Answer | None, text: str) -> float:
    """Reads one value of an answer, or of a station if `answer` is None."""
    return read_value_of(setting, answer, text) if answer else setting.reader.number(text, units.TEMPERATURE)


def _aimed(setting: Setting, spec: FindSpec, search: Search) -> Search:
    """Turns a search into a `find`, with the station or answer that it aims at and the target for that."""
    with setting.reader.inside("where"):
        name = choose("station or answer", spec.where, setting.named_values)
        answer = setting.answers.get(name)
        if len(setting.saves or [0]) > 1 and not (answer and answer.is_over_whole_run):
            raise Refusal(
                f"'{name}' has a value at each saved time. Save one time alone, or ask for its `peak`, `trough`, "
                "`total` or `time_to` under `answers`"
            )
    with setting.reader.inside("equals"):
        if not setting.reader.refusals:
            return replace(search, kind="find", where=name, target=_single_value(setting, answer, spec.equals))
    raise Reported


def _measurements(setting: Setting, answer: Answer | None, raw: Raw) -> Measurements:
    """Reads the readings of an answer, or of a station if `answer` is None: one number, or a table over time."""
    reader = setting.reader
    quantity = bare_quantity(answer) if answer else units.TEMPERATURE
    has_one_value = not setting.saves or (answer is not None and answer.is_over_whole_run)
    if isinstance(raw, str) and raw in reader.tables:
        read = reader.tables[raw]
    elif isinstance(raw, str) or not (raw.file or raw.inline_columns()):
        if not has_one_value or not isinstance(raw, str):
            raise Refusal("expected one number" if has_one_value else "expected a table of readings over time")
        return Measurements((), (_single_value(setting, answer, raw),))
    else:
        read = None
        if not has_one_value:
            read = read_table(reader, raw, None if answer else quantity, ("t",))
    if has_one_value:
        raise Refusal("this has one value, so expected one number and not a table")
    if read is None:
        raise Reported
    if read.table.variable != "t":
        raise Refusal(f"expected readings over time, and this table runs over {read.table.variable}")
    times, values = read.table.columns
    if quantity and read.quantity and read.quantity.dimension != quantity.dimension:
        raise Refusal(f"the readings are of {read.quantity.name}, in {read.quantity.si}, and not of {quantity.si}")
    if answer and quantity and read.quantity:
        values = values * answer.scale + answer.offset
    return _within_run(reader, times, values, setting.timing.end or 0.0)


def _within_run(reader: Reader, times: np.ndarray, values: np.ndarray, end: float) -> Measurements:
    """Keeps the readings from t = 0 to `end`, and warns of any others."""
    is_within = (times >= 0) & (times <= end * (1 + 1e-12))
    if not is_within.any():
        raise Refusal(f"the readings, from t = {times[0]:g} to {times[-1]:g}, all lie outside the run")
    if outside := np.count_nonzero(~is_within):
        reader.warn(f"{outside:,} reading(s) lie outside the run, from 0 to {end:g}, and are left out")
    return Measurements(tuple(times[is_within].clip(max=end).tolist()), tuple(values[is_within].tolist()))


def file_digest(path: str) -> str:
    """Hashes a file's contents. It is read again only if its size or its time of change differs."""
    status = Path(path).stat()
    return _digest(path, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=64)
def _digest(path: str, *_: int) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def recipe(setting: Setting, axes: dict[str, Any], parameters: dict[str, float], unused_file: str | None) -> Recipe:
    """Records all that it takes to work one case out again at other values of its parameters.

    `axes` are the case's own material, method and any resolution, as typed. `unused_file` is that of the study's rows,
    which the case no longer needs.
    """
    reader = setting.reader
    data = {key: value for key, value in reader.document.data.items() if fold(key) not in _OF_THE_SWEEP}
    sweep = {axis: raw.model_dump(exclude_none=True) if isinstance(raw, Spec) else raw for axis, raw in axes.items()}
    files = {name: path for name, path in reader.files.items() if name != unused_file}
    digests = {name: file_digest(path) for name, path in files.items()}
    study = json.dumps({**data, "sweep": sweep})
    array_files = tuple(sorted(reader.array_files))
    return Recipe(study, parameters, digests, files, setting.defaults, array_files, reader.document.arrays)
