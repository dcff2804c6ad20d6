"""Checks a document against the schema, and reports all that is wrong with its shape."""

import re
from collections.abc import Iterable
from itertools import islice, takewhile
from typing import Any

from pydantic import ValidationError

from heatsweep.errors import StudyError
from heatsweep.refusals import KeyPath, match
from heatsweep.study.parsing.document import Document, folded_path
from heatsweep.study.parsing.schema import StudySpec
from heatsweep.study.parsing.spec import UNKNOWN_KEYS
from heatsweep.study.parsing.syntax import punctuation_slip
from heatsweep.study.parsing.vocabulary import example_of

_EXPECTED = {
    "string_type": "one value",
    "list_type": "a list in [ ]",
    "dict_type": "keys with values, like {key: value}",
    "model_type": "keys with values, like {key: value}",
    "union_tag_invalid": "one value or a list",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
}
_MOST_FAULTS = 200


def check_structure(document: Document) -> StudySpec:
    """Checks the document's keys and the forms of their values, and returns what is left of the study.

    Each faulty part is reported and cut away, so that the rest can be checked too.
    """
    _indent(document, document.data, ())
    while len(document.faults) < _MOST_FAULTS:
        try:
            spec: StudySpec = StudySpec.model_validate(document.data)
            return spec
        except ValidationError as failure:
            faults = [fault for error in failure.errors() for fault in _faults(document, error)]
        fresh = [(at, message) for at, message in faults if message and not _follows(document, at, message)]
        for at, message in fresh[:_MOST_FAULTS]:
            document.condemn(at, message)
        for at, _ in faults:
            _cut(document, at)
    raise StudyError(document.faults)


def _indent(document: Document, data: Any, at: KeyPath) -> None:
    """Reports each empty key whose own keys stand beside it, and moves them under it so that no more faults follow."""
    if isinstance(data, list):
        for index, item in enumerate(data):
            _indent(document, item, (*at, index))
    elif isinstance(data, dict):
        keys = list(data)
        for index, key in enumerate(keys):
            is_empty = key in data and data[key] is None
            if is_empty and (own := _keys_under(data, at, key, islice(keys, index + 1, None))):
                document.report((*at, key), f"has no value. Indent `{'`, `'.join(own)[:100]}` to go under it")
                data[key] = {name: data.pop(name) for name in own}
            _indent(document, data.get(key), (*at, key))


def _keys_under(data: dict[str, Any], at: KeyPath, key: str, following: Iterable[str]) -> list[str]:
    """Returns the first of the keys `following` that the schema takes under `key`, and not beside it."""
    is_side = folded_path(at) == ("boundaries",)  # where the schema takes any name, since sides depend on the axes

    def belongs(name: str) -> bool:
        return _fits((*at, key, name), data[name]) and (is_side or not _fits((*at, name), data[name]))

    return list(takewhile(belongs, following))


def _fits(at: KeyPath, value: Any) -> bool:
    """Whether the schema takes `value` at the key `at`, apart from any keys that it would need beside it."""
    for part in reversed(at):
        value = [value] if isinstance(part, int) else {part: value}
    try:
        StudySpec.model_validate(value)
    except ValidationError as failure:
        return all(error["type"] == "missing" for error in failure.errors())
    return True


def _follows(document: Document, at: KeyPath, message: str) -> bool:
    """Whether a fault is only that a key is missing which was cut away for a fault of its own."""
    return message.startswith("needs the key") and document.touches_broken(at)


def _faults(document: Document, error: Any) -> list[tuple[KeyPath, str]]:
    """Words one of pydantic's errors as faults, each with its key."""
    at, found = _typed_path(document.data, error["loc"])
    if error["type"] == UNKNOWN_KEYS:
        return [((*at, key), message) for key, message in error["ctx"]["faults"].items()]
    if error["type"] == "missing":
        return [(at, f"needs the key '{error['loc'][-1]}'")]
    # Lines such as `end:60` are no keys to YAML, which runs them together as one text.
    if isinstance(found, str) and (slip := punctuation_slip(re.split(r" (?=\w+ ?[:=])", found[:200])[0])):
        return [(at, slip)]
    containers = {dict: "keys with values", list: "a list", type(None): "nothing"}
    shown = containers.get(type(found), f"'{str(found)[:60]}'")
    expected = _EXPECTED.get(error["type"], error["msg"])
    example = example_of(str(at[-1]))
    remedy = f". Write it as in {example}" if example else ""
    return [(at, f"expected {expected}, found {shown}{remedy}")]


def _typed_path(data: Any, location: KeyPath) -> tuple[KeyPath, Any]:
    """Follows pydantic's location. Returns it in the user's spelling, without the tags of unions, and its value."""
    path: list[str | int] = []
    for part in location:
        if isinstance(data, dict) and isinstance(part, str) and (key := match(part, data)) is not None:
            path.append(key)
            data = data[key]
        elif isinstance(data, list) and isinstance(part, int):
            path.append(part)
            data = data[part]
    return tuple(path), data


def _cut(document: Document, at: KeyPath) -> None:
    """Removes the value at `at`. A list goes whole, since removing an item would renumber the rest."""
    while isinstance(at[-1], int):
        at = at[:-1]
    document.broken.append(folded_path(at))
    holder = document.data
    try:
        for part in at[:-1]:
            holder = holder[part]
        del holder[at[-1]]
    except KeyError:
        pass  # it went with its parent
