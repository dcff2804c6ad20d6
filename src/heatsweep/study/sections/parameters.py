"""Named numbers, and the values over which the sweep varies them."""

import math
import re
import unicodedata

from heatsweep.study.errors import Refusal, match, unknown
from heatsweep.study.limits import Limits
from heatsweep.study.parsing.schema import RangeSpec, StudySpec, SweepSpec
from heatsweep.study.parsing.text import NUMBER, plain_maths
from heatsweep.study.values import expression
from heatsweep.study.values.reader import Reader


def check_names(reader: Reader, spec: StudySpec) -> None:
    for name in spec.parameters:
        with reader.inside("parameters", name):
            check_name(reader, name, "parameter")


def check_name(reader: Reader, name: str, noun: str) -> None:
    """Of something that expressions may use."""
    if not name.isidentifier() or name.endswith("__") or name in ("and", "or", "not"):
        raise Refusal(f"a {noun}'s name is letters, digits and underscores, and starts with a letter")
    if name in (*reader.axes, "t", "T", "pi"):
        raise Refusal(f"'{name}' already has a meaning in expressions. Choose another name")


def swept_values(reader: Reader, spec: StudySpec, sweep: SweepSpec, limits: Limits) -> dict[str, list[float]]:
    swept: dict[str, list[float]] = {}
    for key, raw in (sweep.model_extra or {}).items():
        with reader.inside("sweep", key):
            name = match(key, spec.parameters)
            if name is None:
                known = unknown("key", key, [*SweepSpec.model_fields, *spec.parameters])
                raise Refusal(f"{known} To sweep a parameter, give it a value under `parameters` first")
            if name in swept:
                raise Refusal(f"duplicate key: '{name}' is swept twice")
            if isinstance(raw, RangeSpec):
                values = _range(reader, raw, limits)
            else:
                values = [_plain_number(reader, text) for text in (raw if isinstance(raw, list) else [raw])]
            if not values:
                raise Refusal("expected at least one value")
            swept[name] = list(dict.fromkeys(values))
    return dict(sorted(swept.items()))


def _range(reader: Reader, spec: RangeSpec, limits: Limits) -> list[float]:
    start, end, count = _plain_number(reader, spec.start), _plain_number(reader, spec.to), reader.count(spec.count)
    if excess := limits.excess("cases", count, "cases"):
        raise Refusal(excess)
    # Rounded, so that a value is the same case whether a range or a list gives it.
    digits = 13 - math.floor(math.log10(max(abs(start), abs(end)) or 1))
    inner = [round(start + (end - start) * index / (count - 1), digits) + 0.0 for index in range(1, count - 1)]
    return [start, *inner, end][:count]


def _plain_number(reader: Reader, text: str) -> float:
    if re.fullmatch(rf"{NUMBER} +(?!and\b|or\b)(?:[^\W\d]|°).*", plain_maths(text)):
        raise Refusal(
            f"a parameter is a plain number, unlike '{text}'. Give the unit where it is used: {{value, unit}}"
        )
    return reader.number(text)


def bind(reader: Reader, spec: StudySpec, chosen: dict[str, float]) -> None:
    """Give the reader the parameters' values. One may be defined by others, in any order."""
    known = reader.parameters = {_spelt(name): value for name, value in chosen.items()}
    waiting = {name: text for name, text in spec.parameters.items() if name not in chosen}
    while waiting:
        ready = [name for name, text in waiting.items() if not _uses(text) & set(map(_spelt, waiting))]
        for name in ready or list(waiting):
            value = 1.0  # stands in for a refused one, so that its uses can still be checked
            with reader.inside("parameters", name):
                if not ready:
                    raise Refusal(f"is defined in a circle, among {', '.join(waiting)}")
                value = _plain_number(reader, waiting[name])
            known[_spelt(name)] = value
        waiting = {name: text for name, text in waiting.items() if ready and name not in ready}


def _spelt(name: str) -> str:
    """Python's parser normalises identifiers, so that µ and μ are one name."""
    return unicodedata.normalize("NFKC", name)


def _uses(text: str) -> frozenset[str]:
    try:
        return expression.names(expression.parse(text))
    except Refusal:
        return frozenset()
