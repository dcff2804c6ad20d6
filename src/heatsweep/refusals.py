"""Refusing bad input, and matching names however they are spelt."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable

KeyPath = tuple[str | int, ...]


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


def unknown(kind: str, name: str, names: Iterable[str]) -> str:
    """A message for a name that is none of `names`, with the nearest one."""
    folded = {fold(other): other for other in names}
    near = difflib.get_close_matches(fold(name)[:60], folded, n=1, cutoff=0.55)
    hint = f" Did you mean '{folded[near[0]]}'?" if near else ""
    choices = f" Expected one of: {', '.join(list(folded.values())[:40])}." if folded else " There are none here."
    return f"unknown {kind} '{name[:60]}'.{hint}{choices}"


def choose(kind: str, name: str, names: Collection[str], aliases: dict[str, str] | None = None) -> str:
    """The proper name for `name`, or a refusal that lists the choices."""
    table = {**(aliases or {}), **{other: other for other in names}}
    found = match(name, table)
    if found is None:
        raise Refusal(unknown(kind, name, names))
    return table[found]
