"""Named numbers with any units, and the values over which the sweep varies them."""

import unicodedata
from collections import ChainMap
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter

from heatsweep.problem.cases.limits import Limits
from heatsweep.problem.values import expression, units
from heatsweep.problem.values.notation import plain_maths
from heatsweep.refusals import Refusal, match, unknown
from heatsweep.study.parsing.schema import RangeSpec, StudySpec, SweepSpec
from heatsweep.study.parsing.vocabulary import unknown_key
from heatsweep.study.values.measures import Expression, Measure, coherent_size
from heatsweep.study.values.ranges import spelt_out
from heatsweep.study.values.reader import Reader
from heatsweep.study.values.scalars import split_unit


def check_names(reader: Reader, spec: StudySpec) -> None:
    for name in spec.parameters:
        with reader.inside("parameters", name):
            check_name(reader, name, "parameter")


def check_name(reader: Reader, name: str, noun: str) -> None:
    """Refuses a name that expressions could not use. `noun` says what it is the name of."""
    if not name.isidentifier() or name.endswith("__") or name in ("and", "or", "not"):
        raise Refusal(f"a {noun}'s name is letters, digits and underscores, and starts with a letter")
    if name in (*reader.axes, "t", "T", "pi"):
        raise Refusal(f"'{name}' already has a meaning in expressions. Choose another name")


def parameter_named(spec: StudySpec, typed: str) -> str:
    """Returns the proper name of the parameter that `typed` spells."""
    if (name := match(typed, spec.parameters)) is None:
        raise Refusal(f"{unknown('parameter', typed, spec.parameters)} Give it a value under `parameters` first")
    return name


def unit_of(reader: Reader, name: str) -> str:
    """Returns a parameter's own unit, which is empty for a plain number."""
    measure = reader.measures.get(_spelt(name))
    return measure.unit if measure else ""


def value_of(reader: Reader, name: str) -> float:
    """Returns a parameter's present value, in its own unit."""
    measure = reader.measures.get(_spelt(name))
    return measure.number if measure else reader.parameters[_spelt(name)]


def read_value(reader: Reader, name: str, text: str, is_difference: bool = False) -> float:
    """Reads a value for a parameter into that parameter's own unit, whether it is typed in that or in another."""
    own = reader.measures.get(_spelt(name))
    number, given = _measured(reader, text)
    if given is None:
        return number
    if own is None:
        raise Refusal(f"'{text}' has a unit, but {name} has none. Give it one under `parameters`")
    return own.read(number, given.unit, is_difference)


def swept_values(reader: Reader, spec: StudySpec, sweep: SweepSpec, limits: Limits) -> dict[str, list[float]]:
    """Reads the distinct values of each parameter under `sweep`, in the alphabetical order of their names."""
    swept: dict[str, list[float]] = {}
    for key, raw in (sweep.model_extra or {}).items():
        with reader.inside("sweep", key):
            name = match(key, spec.parameters)
            if name is None:
                known = unknown_key(key, [*SweepSpec.model_fields, *spec.parameters])
                raise Refusal(f"{known} To sweep a parameter, give it a value under `parameters` first")
            if name in swept:
                raise Refusal(f"duplicate key: '{name}' is swept twice")
            if isinstance(raw, RangeSpec):
                values = _range(reader, name, raw, limits)
            else:
                texts = raw if isinstance(raw, list) else [raw]
                values = [read_value(reader, name, text) for text in texts]
            if not values:
                raise Refusal("expected at least one value")
            swept[name] = list(dict.fromkeys(values))
    return dict(sorted(swept.items()))


def _range(reader: Reader, name: str, spec: RangeSpec, limits: Limits) -> list[float]:
    start = read_value(reader, name, spec.start)
    end = read_value(reader, name, spec.to)
    count = reader.count(spec.count)
    if excess := limits.excess("cases", count, "cases"):
        raise Refusal(excess)
    return spelt_out(start, end, count, spec.log)


def _measured(reader: Reader, text: str) -> tuple[float, Measure | None]:
    """Reads a number. It comes with a `Measure` if it has a unit, or is worked out from parameters that have."""
    if parts := split_unit(text):
        number = reader.number(parts[0])
        unit = parts[1]
        if unit in reader.parameters and not units.is_unit(unit):
            raise Refusal(f"cannot read '{text}'. For a product write {parts[0]}*{unit}")
        return number, Measure(number, unit, units.quantity_measured_by(unit))
    used = reader.measures_in(text)
    if not used:
        return reader.number(text), None
    if (alone := used.get(plain_maths(text))) is not None:
        return alone.number, alone
    worked = Expression(text, used, reader.parameters, reader.units)
    number = float(expression.resolve(text, ChainMap(worked.numbers, reader.parameters), ()))
    powers = worked.powers[0]
    if not any(powers):
        return number, None
    if any(power != round(power) for power in powers):
        raise Refusal(f"its unit would be {units.si_name(powers)}, and a parameter's must have whole powers")
    quantity = units.quantity_measured_by(units.si_name(powers))
    if not reader.units.size(quantity):  # it is kept in SI
        number *= coherent_size(powers, reader.units)
    return number, Measure(number, reader.units.name(quantity), quantity)


def bind(reader: Reader, spec: StudySpec, chosen: Mapping[str, float]) -> None:
    """Gives the reader the parameters' values. One may be defined by others, in any order.

    `chosen` values are in the units that an earlier call found.
    """
    before = reader.measures
    reader.parameters = {}
    reader.measures = {}
    reader.varied = set(map(_spelt, chosen))
    for name, number in chosen.items():
        own = before.get(_spelt(name))
        measure = Measure(number, own.unit, own.quantity) if own else None
        _set(reader, name, number, measure)
    texts = {name: text for name, text in spec.parameters.items() if name not in chosen}
    ordered, circular = _in_order_of_definition(tuple(texts.items()))
    for name in (*ordered, *circular):
        _set(reader, name, 1.0, None)  # stands in for a refused one, so that its uses can still be checked
        with reader.inside("parameters", name):
            if name in circular:
                raise Refusal(f"is defined in a circle, among {', '.join(circular)}")
            _set(reader, name, *_measured(reader, texts[name]))
            if _uses(texts[name]) & reader.varied:
                reader.varied.add(_spelt(name))


@lru_cache(maxsize=8)  # every row and sample binds the same definitions
def _in_order_of_definition(definitions: tuple[tuple[str, str], ...]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Sorts parameters, given as (name, text), so that each comes after those that it uses.

    Returns their names, and apart from them the names of any that lie on a circle or use one that does.
    """
    names = [name for name, _ in definitions]
    ranks = {_spelt(name): rank for rank, name in enumerate(names)}
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for rank, (_, text) in enumerate(definitions):
        sorter.add(rank, *(ranks[used] for used in _uses(text) if used in ranks))
    with suppress(CycleError):  # the sorter still gives all that no circle holds up
        sorter.prepare()
    ordered: list[int] = []
    while ready := sorter.get_ready():
        ordered += sorted(ready)
        sorter.done(*ready)
    circular = sorted(set(range(len(names))).difference(ordered))
    return tuple(names[rank] for rank in ordered), tuple(names[rank] for rank in circular)


def _set(reader: Reader, name: str, number: float, measure: Measure | None) -> None:
    reader.parameters[_spelt(name)] = measure.kept(reader.units) if measure else number
    if measure:
        reader.measures[_spelt(name)] = measure


def drawn_on(text: str, spec: StudySpec) -> set[str]:
    """Names the parameters that a value is worked out from, directly or through others."""
    by_spelling = {_spelt(name): name for name in spec.parameters}
    found: set[str] = set()
    waiting = [text]
    while waiting:
        new = {by_spelling[used] for used in _uses(waiting.pop()) if used in by_spelling} - found
        found |= new
        waiting += [spec.parameters[name] for name in new]
    return found


def _spelt(name: str) -> str:
    """Normalises a name as Python's parser does its identifiers, so that µ and μ are one name."""
    return unicodedata.normalize("NFKC", name)


def _uses(text: str) -> frozenset[str]:
    """Collects the names in a parameter's definition. One that cannot be parsed has none."""
    try:
        return frozenset() if split_unit(text) else expression.names(expression.parse(text))
    except Refusal:
        return frozenset()
