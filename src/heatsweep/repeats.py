"""Says once what a sweep would repeat for each of its cases, with other numbers each time."""

import re
from collections.abc import Iterable

# A number that stands by itself, and so not one in a name or a place, such as p2, rod.yaml:8 or regions[1].
_NUMBER = re.compile(r"(?:(?<![^ (])|(?<= \[))-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?")


def once_each(messages: Iterable[str]) -> list[str]:
    """Returns the first of each set of messages that differ only in their numbers."""
    kinds: dict[str, list[str]] = {}
    for message in dict.fromkeys(messages):
        kinds.setdefault(_NUMBER.sub("#", message), []).append(message)
    return [f"{first} (and {len(others):,} more like it)" if others else first for first, *others in kinds.values()]


def once_for_cases(messages: Iterable[tuple[str, str]]) -> list[str]:
    """Returns a line for each kind of message, given pairs of a case's name and a message about it.

    A line has the gravest message of its kind, names the case whose numbers those are, and counts the other cases.
    """
    kinds: dict[str, dict[str, str]] = {}
    for name, message in messages:
        kinds.setdefault(kind_of(message), {})[name] = message
    lines = []
    for alike in kinds.values():
        name, message = max(alike.items(), key=lambda pair: _gravity(pair[1]))
        lines.append(f"{and_others(name, len(alike) - 1)}: {message}")
    return lines


def and_others(name: str, others: int) -> str:
    """Names a case that stands for some others too."""
    return f"{name} (and {others:,} more)" if others else name


def kind_of(message: str) -> str:
    """Returns a message's first clause, without its numbers. That says what is wrong; details and remedies follow."""
    return re.split("[,.] ", _NUMBER.sub("#", message), maxsplit=1)[0]


def _gravity(message: str) -> tuple[int, list[float]]:
    """A key that is highest for the message that says the most, and then for the largest Fourier number or the like."""
    return len(message.split()), [abs(float(number.replace(",", ""))) for number in _NUMBER.findall(message)]
