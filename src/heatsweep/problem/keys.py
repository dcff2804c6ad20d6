"""Declarations of study keys. One gives a key's reading, its check and its entry in the JSON Schema.

A key that a case stores as it stands is declared on the field that stores it, with `stored`. Any other is declared on
its field in `study/parsing/schema.py`.
"""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

from heatsweep.problem.values.units import PURE, Quantity
from heatsweep.refusals import choose


@dataclass(frozen=True)
class Key:
    """What every kind of key has."""

    description: str


@dataclass(frozen=True)
class Number(Key):
    """A key that takes one value, which lies strictly between `above` and `below`."""

    quantity: Quantity = PURE
    above: float = -math.inf
    below: float = math.inf
    why: str = ""  # said of a value that is too high


@dataclass(frozen=True)
class Count(Key):
    """A positive whole number."""


@dataclass(frozen=True)
class Varying(Key):
    """A number, formula or table. It may vary with the axes, and with the variables in `also`: t, T or both."""

    quantity: Quantity
    also: str = ""


@dataclass(frozen=True)
class Choice(Key):
    """One of a few words, in any spelling. `noun` is what messages call it."""

    noun: str
    choices: tuple[str, ...]
    aliases: tuple[tuple[str, str], ...] = ()

    def read(self, typed: str) -> str:
        """Returns the choice that `typed` spells, and refuses any other word."""
        return choose(self.noun, typed, self.choices, dict(self.aliases))


@dataclass(frozen=True)
class Flag(Key):
    """True or false."""


def stored(key: Key, default: Any = None) -> Any:
    """A dataclass field that holds the study key of the same name."""
    return dataclasses.field(default=default, metadata={"key": key})


def stored_keys(kind: Any) -> dict[str, Key]:
    """Returns the keys that the dataclass `kind` declares with `stored`, by the names of their fields."""
    return {field.name: field.metadata["key"] for field in dataclasses.fields(kind) if "key" in field.metadata}
