"""Reads YAML text into dicts, lists and strings that remember their lines.

Scalars stay the text that was typed, so YAML's own guesses (`no`, `010`, `1:30`) never change a value.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from heatsweep.errors import Fault, StudyError
from heatsweep.problem.cases.experiments import GivenArray
from heatsweep.problem.values.notation import plain_maths
from heatsweep.refusals import KeyPath, Refusal, fold
from heatsweep.study.parsing import limits
from heatsweep.study.parsing.given_arrays import with_named_arrays
from heatsweep.study.parsing.syntax import explain, punctuation_slip
from heatsweep.study.parsing.text import decode, read_bytes

_NULLS = {"", "~", "null", "Null", "NULL"}


@dataclass
class Document:
    """A study's YAML, with the faults and warnings found in it so far."""

    file: str
    source: bytes = b""
    data: Any = None
    lines: dict[KeyPath, int] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # Places already at fault: what follows from their absence is not reported again.
    broken: list[KeyPath] = field(default_factory=list)
    arrays: dict[str, GivenArray] = field(default_factory=dict)  # from Python, by the names that `data` has for them

    def fault(self, at: KeyPath, message: str, line: int | None = None) -> Fault:
        """Makes a fault at the key `at`. Its line is by default that of the key, or of the nearest key above it."""
        path = folded_path(at)
        while line is None and path:
            line = self.lines.get(path)
            path = path[:-1]
        key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in at)
        return Fault(self.file, line, key.lstrip(".")[:200], message)

    def report(self, at: KeyPath, message: str, line: int | None = None) -> None:
        self.faults.append(self.fault(at, message, line))

    def condemn(self, at: KeyPath, message: str, line: int | None = None) -> None:
        """Reports a fault that leaves the value at `at` unreadable."""
        self.report(at, message, line)
        self.broken.append(folded_path(at))

    def touches_broken(self, at: KeyPath) -> bool:
        """Whether the key `at` is, lies within, or holds a place that is already at fault."""
        path = folded_path(at)
        return any(path[: len(other)] == other or other[: len(path)] == path for other in self.broken)


def folded_path(path: KeyPath) -> KeyPath:
    """Returns a path of keys in the form in which they are compared, whatever their spelling."""
    return tuple(fold(part) if isinstance(part, str) else part for part in path)


def read_document(path: Path) -> Document:
    """Reads a study file. Raises `StudyError` if it is no YAML mapping; lesser faults stay in the document."""
    document = Document(str(path))
    try:
        document.source = read_bytes(path, limits.STUDY_BYTES)
        text = _untabbed(decode(document.source))
        document.data = _Builder(document, YAML(typ="safe", pure=True).parse(text)).root()
    except StudyError:
        raise  # it is worded already, and would be caught below as a ValueError
    except Refusal as refusal:
        raise StudyError([*document.faults, document.fault(refusal.at, str(refusal))]) from None
    except MarkedYAMLError as error:
        line, slip = explain(error, text)
        raise StudyError([document.fault((), f"not valid YAML: {slip}", line)]) from None
    except (YAMLError, AssertionError, ValueError, OverflowError) as error:
        raise StudyError([document.fault((), f"not valid YAML: {str(error).splitlines()[0]}")]) from None
    if not isinstance(document.data, dict):
        message = "expected a study: keys such as `domain`, `boundaries` and `sweep`. `heatsweep init` writes one"
        raise StudyError([document.fault((), message, 1)])
    return document


def document_of(data: Mapping[str, Any], name: str) -> Document:
    """Makes a document from Python's own values. Its faults have keys, but no lines."""
    document = Document(name)
    try:
        document.data = _as_text(with_named_arrays(data, document.arrays), 0)
    except Refusal as refusal:
        raise StudyError([document.fault(refusal.at, str(refusal))]) from None
    return document


def _as_text(value: Any, depth: int) -> Any:
    """Converts Python's values to what YAML would give, with every scalar as text."""
    if depth > limits.YAML_DEPTH:
        raise Refusal(f"nested deeper than the limit of {limits.YAML_DEPTH} levels")
    if hasattr(value, "tolist"):  # NumPy's arrays and numbers
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _as_text(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_as_text(item, depth + 1) for item in value]
    if not isinstance(value, str | int | float | Path | None):
        raise Refusal(f"a study holds numbers, text, lists and mappings, and no {type(value).__name__}")
    return None if value is None else str(value)


def _untabbed(text: str) -> str:
    """Turns tabs inside a line into spaces. Indenting tabs stay, and are refused: their width is anyone's guess."""
    lines = []
    for line in text.split("\n"):
        body = line.lstrip(" \t")
        indent = line.removesuffix(body) if body else ""
        lines.append(indent + body.replace("\t", " "))
    return "\n".join(lines)


class _Builder:
    """Builds the data from the parser's events, within the limits on size and depth."""

    def __init__(self, document: Document, stream: Iterator[Any]) -> None:
        self.document = document
        self.stream = stream
        self.anchors: dict[str, tuple[Any, int]] = {}  # each one's data, and the number of values in that
        self.values = 0  # so far, with aliases written out

    def root(self) -> Any:
        found = None
        for event in self.stream:
            if isinstance(event, events.NodeEvent) and (value := self.node(event, ())) is not None:
                if found is not None:
                    self.stop(event, "a second YAML document starts here. One file is one study")
                found = value
        return found

    def stop(self, event: Any, message: str) -> None:
        raise StudyError([self.document.fault((), message, event.start_mark.line + 1)])

    def count(self, event: Any, values: int) -> None:
        self.values += values
        if self.values > limits.YAML_VALUES:
            self.stop(event, f"more than the limit of {limits.YAML_VALUES} values, with aliases written out")

    def node(self, event: Any, at: KeyPath) -> Any:
        """Builds the scalar, list or mapping that starts with `event`, under the key `at`."""
        if len(at) > limits.YAML_DEPTH:
            self.stop(event, f"nested deeper than the limit of {limits.YAML_DEPTH} levels")
        self.document.lines.setdefault(folded_path(at), event.start_mark.line + 1)
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                self.stop(event, f"the alias *{event.anchor} has no complete anchor before it")
            value, size = self.anchors[event.anchor]
            self.count(event, size)
            return self.copy(event, value, len(at))
        if event.tag and not re.fullmatch(r"tag:yaml.org,2002:(str|int|float)", str(event.tag)):
            self.stop(event, f"YAML tags such as {event.tag} are not read. Put quotes round text that starts with !")
        before = self.values
        self.count(event, 1)
        if isinstance(event, events.ScalarEvent):
            value = None if not event.style and event.value in _NULLS else _unquoted(event.value)
        elif isinstance(event, events.SequenceStartEvent):
            value = self.sequence(event, at)
        else:
            value = self.mapping(at)
        if event.anchor:
            self.anchors[event.anchor] = (value, self.values - before)
        return value

    def copy(self, event: Any, value: Any, depth: int) -> Any:
        """Copies the data of an anchor, so that a fault cut out of one use of it stays in the others."""
        if depth > limits.YAML_DEPTH:
            self.stop(event, f"nested deeper than the limit of {limits.YAML_DEPTH} levels")
        if isinstance(value, dict):
            return {key: self.copy(event, item, depth + 1) for key, item in value.items()}
        return [self.copy(event, item, depth + 1) for item in value] if isinstance(value, list) else value

    def sequence(self, start: Any, at: KeyPath) -> list[Any]:
        items: list[Any] = []
        starts = []
        while not isinstance(event := next(self.stream), events.SequenceEndEvent):
            starts.append(event)
            items.append(self.node(event, (*at, len(items))))
        if start.flow_style:
            self.check_commas(starts, at)
        return items

    def check_commas(self, items: list[Any], at: KeyPath) -> None:
        """Looks for decimal commas among the events of a list in brackets.

        `[0, 0,5]` is refused. `[10,20,40]` is an ordinary list, but gets a warning where decimals could be meant.
        """
        pairs = list(pairwise(items))
        suspects = [pair for pair in pairs if _reads_as_decimal(*pair)]
        if not suspects:
            return
        left, right = suspects[0]
        typed = f"{left.value},{right.value}"
        line = left.start_mark.line + 1
        remedy = f"Write {left.value}.{right.value} for one number, or a space after the comma for two"
        spaced = any(first.end_mark.index + 1 < second.start_mark.index for first, second in pairs)
        if spaced or any(re.match("0[0-9]", second.value) for _, second in suspects):
            self.document.condemn(at, f"'{typed}' looks like a decimal comma. {remedy}", line)
        elif at and at[-1] not in ("resolution", "centre", "center", *"xyzr") and at[-2:-1] != ("polygon",):
            message = f"'{typed}' was read as two values, not with a decimal comma. {remedy}"
            self.document.warnings.append(str(self.document.fault(at, message, line)))

    def mapping(self, at: KeyPath) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        lines: dict[str, int] = {}
        last_key = ""
        last_value = None  # as its event
        while not isinstance(event := next(self.stream), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                self.stop(event, "a key must be a plain name")
            key = _unquoted(event.value)
            line = event.start_mark.line + 1
            self.document.lines.setdefault(folded_path((*at, key)), line)
            value_event = next(self.stream)
            value = self.node(value_event, (*at, key))
            if value is None and (cause := _stray_key(last_value, event)):
                self.document.condemn((*at, last_key), cause, line)
            elif value is None and (cause := punctuation_slip(key)):
                self.document.condemn((*at, re.split("[:=]", key)[0].strip()), cause, line)
            elif key == "<<":
                for source in reversed(value if isinstance(value, list) else [value]):
                    if not isinstance(source, dict):
                        self.stop(event, "`<<` merges mappings only")
                    merged |= source
            elif key in entries:
                self.document.report((*at, key), f"duplicate key: given twice, first on line {lines[key]}", line)
            else:
                entries[key] = value
                lines[key] = line
                last_key = key
                last_value = value_event
        return merged | entries


def _unquoted(text: str) -> str:
    """Strips the curled quotes that word processors write, and that YAML takes for part of the text."""
    text = text.strip()
    return text[1:-1] if re.fullmatch("[“„][^“”]*[”“]|‘[^‘’]*’", text) else text


def _is_plain(event: Any) -> bool:
    return isinstance(event, events.ScalarEvent) and not event.style


def _reads_as_decimal(left: Any, right: Any) -> bool:
    """Whether two items of a list, with only a comma between them, could be one number such as 0,5."""
    return (
        _is_plain(left)
        and _is_plain(right)
        and left.end_mark.index + 1 == right.start_mark.index
        and re.search(r"(?<![\w.])[0-9]+$", plain_maths(left.value)) is not None
        and re.match(r"[0-9]+(?![0-9.]|x[0-9])", right.value) is not None
    )


def _stray_key(value: Any, key: Any) -> str | None:
    """Says why a key without a value is really the tail of the value before it, if it is."""
    if not _is_plain(value):
        return None
    if value.value.count("(") > value.value.count(")"):
        return f"inside {{ }} a comma ends the value, here at '{value.value}'. Put quotes round the whole expression"
    if value.value[-1:].isdigit() and key.value[:1].isdigit():
        return f"'{value.value},{key.value}' looks like a decimal comma. Write {value.value}.{key.value}"
    return None
