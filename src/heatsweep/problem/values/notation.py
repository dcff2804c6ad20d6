"""Numbers and signs as people type them."""

import re
from typing import Any

_SIGNS: dict[int, Any] = str.maketrans(
    {**dict.fromkeys("−–‐‑", "-"), **dict.fromkeys("×·⋅∙•", "*"), "÷": "/", "π": "pi"}
)
_SIGNS |= {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # the full-width forms
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"


def plain_maths(text: str) -> str:
    """Replaces typographic signs and superscripts by their ASCII equivalents, so that m² becomes m^2."""
    text = re.sub("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: "^" + power[0].translate(_SUPERSCRIPTS), text)
    return text.translate(_SIGNS).strip()


def percentage(text: str) -> str | None:
    """Returns what stands before a final per cent sign, or None if `text` does not end with one."""
    found = re.fullmatch(r"(.+?) *(?:%|per ?cent)", plain_maths(text))
    return found[1] if found else None
