"""Names the slip in a formula that is written as on paper, such as 100sin(πx/10)."""

import re
from collections.abc import Collection
from itertools import pairwise

from heatsweep.problem.values.expression import CONSTANTS, FUNCTIONS, MOST_CHARACTERS, parse
from heatsweep.problem.values.notation import plain_maths
from heatsweep.refusals import Refusal

_WORD = r"[^\W\d]\w*"
_NUMBER = r"[0-9.]+(?:[eE][-+]?[0-9]+)?"


def algebra_slip(text: str, names: Collection[str]) -> str | None:
    """Says which brackets or signs of multiplication a formula lacks, if any. `names` are those that it may use."""
    if len(text) > MOST_CHARACTERS:
        return None
    known = {*names, *CONSTANTS}
    plain = plain_maths(text)
    if plain.count("(") != plain.count(")"):
        return "its brackets do not pair up"
    # As in 1.5x10^3, where the x is no axis.
    marked = re.sub(r"(?<=[0-9]) ?x ?(?=10\^)", "*", plain)
    tokens = [part for token in re.findall(rf" *(?:{_NUMBER}|{_WORD}|\S)", marked) for part in _parted(token, known)]
    words = {token.strip() for token in tokens if re.fullmatch(_WORD, token.strip())}
    if words and words.isdisjoint({*known, *FUNCTIONS}):
        return None  # they are likelier a unit
    mended = "".join(tokens[:1])
    for left, right in pairwise([*tokens, ""]):
        first, second = left.strip(), right.strip()
        if first in FUNCTIONS and first not in known and second != "(":
            return f"{first} needs brackets straight after it, as in {first}(x)"
        ends_factor = first in known or first == ")" or re.fullmatch(_NUMBER, first)
        starts_factor = second in known or second in FUNCTIONS or second == "("
        mended += f"*{second}" if ends_factor and starts_factor else right
    try:
        parse(mended)
    except Refusal:
        return None  # something else is wrong too
    return f"a product needs its *. Write {mended}" if mended != plain else None


def _parted(token: str, known: Collection[str]) -> list[str]:
    """Parts a word that is two names run together, as in pix or xsin. An e is left, since many words have one."""
    word = token.strip()
    names = {*known, *FUNCTIONS} - {"e"}
    if word not in names:
        for cut in range(1, len(word)):
            if word[:cut] in names and word[cut:] in names:
                return [token.removesuffix(word[cut:]), word[cut:]]
    return [token]
