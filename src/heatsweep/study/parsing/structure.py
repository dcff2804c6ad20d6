"""Checks a document against the schema, and reports all that is wrong with its shape."""

from typing import Any

from pydantic import ValidationError

from heatsweep.errors import StudyError
from heatsweep.refusals import KeyPath, match
from heatsweep.study.parsing.document import Document, folded_path
from heatsweep.study.parsing.schema import StudySpec
from heatsweep.study.parsing.spec import UNKNOWN_KEYS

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
    containers = {dict: "keys with values", list: "a list", type(None): "nothing"}
    shown = containers.get(type(found), f"'{str(found)[:60]}'")
    expected = _EXPECTED.get(error["type"], error["msg"])
    return [(at, f"expected {expected}, found {shown}")]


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
