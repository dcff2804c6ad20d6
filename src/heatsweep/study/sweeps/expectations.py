"""The `expect` list, resolved against the cases of one setting."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.study import Expectation
from heatsweep.problem.places import OTHERS
from heatsweep.problem.values import units
from heatsweep.problem.values.notation import percentage
from heatsweep.refusals import Refusal, Reported, choose
from heatsweep.study.parsing.schema import ExpectSpec, Selection
from heatsweep.study.sections.answers import read_value_of
from heatsweep.study.sections.boundaries import side_spellings
from heatsweep.study.sections.parameters import read_value
from heatsweep.study.sections.setting import Setting
from heatsweep.study.sweeps.sweep import read_selection
from heatsweep.study.values.reader import Reader


def read_expectation(
    setting: Setting, spec: ExpectSpec, entry: int, swept: list[str], tags: list[str], cases: list[Case]
) -> Expectation:
    """Reads the entry of `expect` with the index `entry`, for those of `cases` that its `where` picks.

    `swept` and `tags` name the parameters and the tags by which it may pick them.
    """
    reader = setting.reader
    has_values = spec.temperature or spec.heat_flow or spec.answers or spec.found
    if not (has_values or spec.iterations):
        raise Refusal("expected `temperature`, `heat_flow`, `answers`, `found` or `iterations` to check")
    if spec.within is None and has_values:
        raise Refusal("needs `within`, the largest difference to accept")
    picked = []
    iterations = None
    with reader.inside("where"):
        picks = read_selection(setting, spec.where or Selection(), swept, tags)
        picked = [case for case in cases if picks(case.labels)]
    with reader.inside("iterations"):
        iterations = reader.count(spec.iterations) if spec.iterations else None

    flow = units.HEAT_FLOWS[setting.unmodelled_axes]
    boundaries = {name: side for name, side in side_spellings(setting.domain).items() if side in setting.sides}
    if OTHERS in setting.side_keys.values():
        boundaries[OTHERS] = OTHERS
    boundaries |= {name: name for name in (*setting.cut_outs, *setting.patch_names)}
    series = _Series(setting, spec)
    temperature = series.read(
        "temperature", "station", setting.stations, lambda _, text: reader.number(text, units.TEMPERATURE)
    )
    heat_flow = series.read("heat_flow", "side or cut-out", boundaries, lambda _, text: _flow(reader, text, flow))
    answers = series.read(
        "answers", "answer", setting.answers, lambda name, text: read_value_of(setting, setting.answers[name], text)
    )

    found = _read_found(reader, spec, cases)

    within = 0.0
    margins = {}
    found_margins = {}
    typed = spec.within or "0"
    share = percentage(typed)
    with reader.inside("within"):
        if share:
            within = reader.number(share) / 100
        elif spec.temperature:
            within = reader.number(typed, units.DEGREES)
        elif spec.heat_flow:
            within = _flow(reader, typed, flow)
        for name in answers:
            answer = setting.answers[name]
            margins[name] = within if share else read_value_of(setting, answer, typed, is_difference=True)
        for name in found:
            found_margins[name] = within if share else read_value(reader, name, typed, is_difference=True)
        if min(within, *margins.values(), *found_margins.values(), 0) < 0:
            raise Refusal("cannot be negative")
    line = reader.document.fault(reader.at, "").line
    label = f"expectation {entry + 1} (line {line})" if line else f"expectation {entry + 1}"
    return Expectation(
        label=label,
        cases=tuple(case.name for case in picked),
        within=within,
        temperature=temperature,
        heat_flow=heat_flow,
        iterations=iterations,
        entry=entry,
        is_relative=bool(share),
        answers=answers,
        answer_margins=margins,
        found=found,
        found_margins=found_margins,
    )


def _read_found(reader: Reader, spec: ExpectSpec, cases: list[Case]) -> dict[str, tuple[float | None, ...]]:
    """Reads the values that a search is expected to find for its parameters."""
    sought = cases[0].search.unknowns if cases and cases[0].search else {}
    found: dict[str, tuple[float | None, ...]] = {}
    for typed, text in spec.found.items():
        with reader.inside("found", typed):
            if not sought:
                if reader.refusals or not cases:
                    raise Reported  # the search itself may be among the faults
                raise Refusal("needs `find` or `fit`")
            name = choose("sought parameter", typed, sought)
            found[name] = (read_value(reader, name, text),)
    return found


def _flow(reader: Reader, text: str, quantity: units.Quantity) -> float:
    """Reads a heat flow. Those are always listed in watts, so a bare one is not ambiguous."""
    return reader.number(text, quantity if reader.has_unit(text) else units.PURE)


@dataclass(frozen=True)
class _Series:
    """Reads an entry's values by name: one for each saved time, or one in all."""

    setting: Setting
    spec: ExpectSpec

    def read(
        self, key: str, noun: str, names: Mapping[str, Any], value_of: Callable[[str, str], float]
    ) -> dict[str, tuple[float | None, ...]]:
        """Reads the values under `key`, each with `value_of(name, text)`.

        `names` has every name that they may be listed under, and `noun` is what messages call those. Where a value of
        `names` is text, it is the proper name.
        """
        reader = self.setting.reader
        found = {}
        for typed, cells in getattr(self.spec, key).items():
            with reader.inside(key, typed):
                if reader.refusals:
                    raise Reported  # the stations, sides or times may be incomplete
                name = choose(noun, typed, names)
                is_over_whole_run = getattr(names[name], "is_over_whole_run", False)
                if isinstance(names[name], str):
                    name = names[name]
                if name in found:
                    raise Refusal(f"'{name}' is given twice")
                count = 1 if is_over_whole_run else len(self.setting.saves or [0])
                if len(cells) != count:
                    each = f"one for each of the {count} saved times (null skips one)" if count > 1 else "one"
                    raise Refusal(f"has {len(cells)} value(s), expected {each}")
                if all(cell is None for cell in cells):
                    raise Refusal("has no value to check")
                found[name] = tuple(None if cell is None else value_of(name, cell) for cell in cells)
        return found
