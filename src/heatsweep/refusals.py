"""Refusing bad input, and matching names however they are spelt."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable

KeyPath = tuple[str | int, ...]

_ALIKE = 0.75  # the least share of letters that a misspelling has in common with its name: three of four
_FEW = 15  # names, which a message can list and stay short


class Refusal(Exception):
    """One thing wrong with one value. Whoever knows the file and line turns it into a `Fault`."""

    def __init__(self, message: str, at: KeyPath = ()) -> None:
        super().__init__(message)
        self.at = at


class Reported(Refusal):
    """Ends the reading of a value whose fault has been reported already."""

    def __init__(self) -> None:
        super().__init__("")


def fold(name: str) -> str:
    """The form in which names are compared: without case, spaces, hyphens and underscores."""
    return re.sub(r"[\s_\-‐-―−]+", "", unicodedata.normalize("NFC", name)).casefold()


def match(name: str, names: Iterable[str]) -> str | None:
    """The one of `names` that `name` spells."""
    names = list(names)
    if name in names:
        return name
    alike = [other for other in names if fold(other) == fold(name)]
    return alike[0] if len(alike) == 1 else None


def nearest(name: str, names: Iterable[str]) -> list[str]:
    """The one of `names` that `name` misspells; or else those that it is a part of, or ends with, in whole words."""
    names = list(dict.fromkeys(names))
    if near := difflib.get_close_matches(fold(name)[:60], map(fold, names), n=1, cutoff=_ALIKE):
        return [other for other in names if fold(other) == near[0]]
    words = _words(name)
    return [other for other in names if set(words) <= set(_words(other)) or words[-1:] == _words(other)]


def _words(name: str) -> list[str]:
    return re.split(r"[\s_-]+", name.casefold())


def unknown(kind: str, name: str, names: Iterable[str], aliases: Iterable[str] = (), otherwise: str = "") -> str:
    """A message for a name that is none of `names`.

    It offers the nearest of those or their `aliases`. Failing that it lists them, or if they are many says `otherwise`.
    """
    names = list(dict.fromkeys(names))
    message = f"unknown {kind} '{name[:60]}'."
    if near := nearest(name, [*names, *aliases])[:3]:
        return f"{message} Did you mean {' or '.join(map(repr, near))}?"
    if not names:
        return f"{message} There are none here."
    if otherwise and len(names) > _FEW:
        return f"{message} {otherwise}"
    return f"{message} Expected one of: {', '.join(names[:40])}."


def choose(kind: str, name: str, names: Collection[str], aliases: dict[str, str] | None = None) -> str:
    """The proper name for `name`, or a refusal with the nearest choice or else all of them."""
    table = {**(aliases or {}), **{other: other for other in names}}
    found = match(name, table)
    if found is None:
        raise Refusal(unknown(kind, name, names, aliases or ()))
    return table[found]
