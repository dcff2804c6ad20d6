"""The `expect` list, resolved against the cases of one setting."""

from heatsweep.study.case import Case, Expectation
from heatsweep.study.errors import Refusal, Reported, choose
from heatsweep.study.parsing.schema import ExpectSpec, Selection
from heatsweep.study.parsing.text import percentage
from heatsweep.study.sections.boundaries import OTHERS, side_spellings
from heatsweep.study.sections.setting import Setting
from heatsweep.study.sections.sweep import read_selection
from heatsweep.study.values import units


def read_expectation(
    setting: Setting, spec: ExpectSpec, entry: int, swept: list[str], cases: list[Case]
) -> Expectation:
    reader = setting.reader
    if not (spec.temperature or spec.heat_flow or spec.iterations):
        raise Refusal("expected `temperature`, `heat_flow` or `iterations` to check")
    if spec.within is None and (spec.temperature or spec.heat_flow):
        raise Refusal("needs `within`, the largest difference to accept")
    picked, within, iterations = [], 0.0, None
    with reader.inside("where"):
        picks = read_selection(setting, spec.where or Selection(), swept)
        picked = [case for case in cases if picks(case.labels)]
    unmodelled = cases[0].problem.unmodelled_axes if cases else 0
    flow = units.HEAT_FLOWS[unmodelled]
    share = percentage(spec.within or "")
    with reader.inside("within"):
        # Heat flows are always listed in watts, so a bare one is not ambiguous.
        quantity = units.DEGREES if spec.temperature else flow
        within = reader.number(share) / 100 if share else _known(setting, spec.within or "0", quantity)
        if within < 0:
            raise Refusal("cannot be negative")
    with reader.inside("iterations"):
        iterations = reader.count(spec.iterations) if spec.iterations else None

    cut_outs = {region.name: region.name for region in setting.regions if region.name}
    sides = {name: side for name, side in side_spellings(setting.domain).items() if side in setting.sides}
    sides |= {OTHERS: OTHERS} if OTHERS in setting.side_keys.values() else {}
    temperature = _series(setting, "temperature", spec, {name: name for name in setting.stations}, units.TEMPERATURE)
    heat_flow = _series(setting, "heat_flow", spec, sides | cut_outs, flow)
    line = reader.document.fault(reader.at, "").line
    label = f"expectation {entry + 1}" + (f" (line {line})" if line else "")
    names = tuple(case.name for case in picked)
    return Expectation(label, names, within, temperature, heat_flow, iterations, entry, bool(share))


def _known(setting: Setting, text: str, quantity: units.Quantity) -> float:
    reader = setting.reader
    if quantity in units.HEAT_FLOWS and not percentage(text):
        try:
            return reader.number(text)
        except Refusal:
            pass
    return reader.number(text, quantity)


def _series(
    setting: Setting, key: str, spec: ExpectSpec, names: dict[str, str], quantity: units.Quantity
) -> dict[str, tuple[float | None, ...]]:
    reader, found = setting.reader, {}
    count = len(setting.saves) if setting.saves else 1
    for typed, cells in getattr(spec, key).items():
        with reader.inside(key, typed):
            if reader.refusals:
                raise Reported  # the stations, sides or times may be incomplete
            name = names[choose("station" if key == "temperature" else "side or cut-out", typed, names)]
            if name in found:
                raise Refusal(f"'{name}' is given twice")
            if len(cells) != count:
                each = f"one for each of the {count} saved times (null skips one)" if count > 1 else "one"
                raise Refusal(f"has {len(cells)} value(s), expected {each}")
            if all(cell is None for cell in cells):
                raise Refusal("has no value to check")
            found[name] = tuple(None if cell is None else _known(setting, cell, quantity) for cell in cells)
    return found
