"""Splits the text of a compound unit into single units with their powers, in every way that it can be read."""

import itertools
import re
from typing import NamedTuple

from heatsweep.problem.values.notation import plain_maths
from heatsweep.problem.values.spellings import AMBIGUOUS, ANY_CASE, EXACT_CASE
from heatsweep.refusals import Refusal, unknown

Reading = list[tuple[str, int]]  # pint's names of single units, with their powers

# What may be run together without a sign, as in kgK or m2K, after any watts or joules.
_GLUED = re.compile("kg|gr|mm|cm|ft|lbm|lb|hr|in|deg[cfkr]|[mgshkcf]", re.IGNORECASE)
_GLUED_HEAD = re.compile("[kK]?[WwJj]")
# The sign or word for a degree before the name of a scale, as in °C, deg. F or oC.
_DEGREE = re.compile(r"(?:[°º˚]|(?i:deg(?:rees?)?)\.?)[ _]*(?=[CFKRcfkr])|(?<![^\W\d])o(?=[CF]\b)")
_TOKEN = re.compile(
    r"(?P<word>[^\W\d]+|%)"
    r"|\^?(?P<power>[-+]?[0-9]+)"
    r"|\^\((?P<bracketed>[-+]?[0-9]+)\)"
    r"|(?P<sign>[/()])"
    r"|[-*. ]"
)
_MOST_CHARACTERS = 60
_MOST_WORDS = 6
_HIGHEST_POWER = 6


def tidy(unit: str) -> str:
    """Spells the signs of a unit in one way: ^ for a power, / for per, u for micro and deg for a degree."""
    text = plain_maths(unit).replace("**", "^").replace("℃", "°C").replace("℉", "°F")
    text = _DEGREE.sub("deg", text)
    text = re.sub("[µμ]", "u", text)
    text = re.sub(r"\bper\b", "/", text)
    return re.sub(r" *\^ *", "^", text)


class _Word(NamedTuple):
    """A word of a compound unit. In m2K, the 2 is the own power of m; in /(m K), -1 is the outer power of both."""

    text: str
    outer_power: int = 1
    own_power: int = 1

    @property
    def power(self) -> int:
        return self.outer_power * self.own_power


def readings(unit: str) -> list[Reading]:
    """Lists every way to read `unit`.

    A slash divides by the next unit alone or, as engineers write it, by all that follow. A word such as mK is one
    unit, or several that are run together.
    """
    text = tidy(unit)
    tokens = list(_TOKEN.finditer(text))
    is_whole = "".join(token[0] for token in tokens) == text and text.count("(") == text.count(")")
    if len(text) > _MOST_CHARACTERS or not is_whole:
        raise Refusal(f"cannot read the unit '{unit[:_MOST_CHARACTERS]}'")
    found: list[Reading] = []
    for divides_all in (False, True):
        words = _words(unit, list(tokens), divides_all)
        if len(words) > _MOST_WORDS or any(abs(word.power) > _HIGHEST_POWER for word in words):
            raise Refusal(f"cannot read the unit '{unit}'")
        for choice in itertools.product(*map(_meanings, words)):
            found.append([single for part in choice for single in part])
    return found


def _words(unit: str, tokens: list[re.Match[str]], divides_all: bool) -> list[_Word]:
    """Takes tokens from the front of the list, up to a closing bracket, and returns their words."""
    words: list[_Word] = []
    sign = 1
    in_last_bracket = 0  # the number of words that a power would apply to, straight after a bracket
    while tokens:
        token = tokens.pop(0)
        if token[0] == ")":
            break
        power = token["power"] or token["bracketed"]
        if token[0] == "/":
            sign = -1
        elif token[0] == "(" or token["word"]:
            if token["word"]:
                inner = [_Word(token[0])]
                in_last_bracket = 0
            else:
                inner = _words(unit, tokens, divides_all)
                in_last_bracket = len(inner)
            words += [word._replace(outer_power=word.outer_power * sign) for word in inner]
            if not divides_all:
                sign = 1
        elif power and not words:
            raise Refusal(f"cannot read the unit '{unit}'")
        elif power and in_last_bracket:
            for index in range(-in_last_bracket, 0):
                words[index] = words[index]._replace(outer_power=words[index].outer_power * int(power))
        elif power:
            words[-1] = words[-1]._replace(own_power=words[-1].own_power * int(power))
    return words


def _meanings(word: _Word) -> list[Reading]:
    """Lists the readings of one word: as a single unit, and as several that are run together."""
    text = word.text
    if text in AMBIGUOUS:
        raise Refusal(f"the unit '{text}' is ambiguous: it could be {AMBIGUOUS[text]}")
    if text.lower() in ANY_CASE:
        return [[(ANY_CASE[text.lower()], word.power)]]
    meanings = []
    if text in EXACT_CASE:
        meanings.append([(EXACT_CASE[text], word.power)])
    head = _GLUED_HEAD.match(text)
    parts = [head[0], *_GLUED.findall(text, head.end())] if head else _GLUED.findall(text)
    if "".join(parts) == text:
        *first, last = (ANY_CASE[part.lower()] for part in parts)
        leading = [(name, word.outer_power) for name in first]
        meanings.append([*leading, (last, word.power)])
    if not meanings:
        message = unknown("unit", text, [*ANY_CASE, *EXACT_CASE])
        raise Refusal(message.partition(" Expected")[0].rstrip("."))
    return meanings
