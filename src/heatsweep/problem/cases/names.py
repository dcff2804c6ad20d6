"""The name of each case, which is also that of its files."""

import hashlib
import re
import unicodedata
from collections import Counter
from typing import Any

from heatsweep.refusals import Refusal

Labels = dict[str, Any]  # a case's material, method and resolution, and then its tags and parameters


def number_label(number: float) -> str:
    """Writes a number with all its digits, and a whole one without a decimal point."""
    return repr(number).removesuffix(".0")


def slug(text: str) -> str:
    """Makes `text` safe as part of a file name. A short hash stands for whatever had to be dropped."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    short = re.sub(r"[^A-Za-z0-9.]+", "-", plain)[:32].strip("-.")
    if short == re.sub("[ _]", "-", text):
        return short
    return f"{short}-{hashlib.sha256(text.encode()).hexdigest()[:6]}".lstrip("-")


def case_names(labels: list[Labels]) -> list[str]:
    """Names each case by its labels, and refuses two cases that would share a name."""
    names = [_case_name(own) for own in labels]
    if clashes := [name for name, count in Counter(names).items() if count > 1]:
        raise Refusal(f"two cases would share the name {clashes[0]}. Rename a material or parameter")
    return names


def _case_name(labels: Labels) -> str:
    material, method, resolution = list(labels.values())[:3]
    parts = [slug(material), method, slug(resolution.replace("%", "pc"))]
    for key, value in list(labels.items())[3:]:
        # A sample's number, which is an int, is left out, since it moves when there are more.
        if isinstance(value, str):
            parts.append(slug(value))
        elif isinstance(value, float):
            parts.append(f"{slug(key)}={number_label(value).replace('+', '')}")
    name = "_".join(parts)
    if len(name) < 150:
        return name
    return f"{name[:130]}-{hashlib.sha256(name.encode()).hexdigest()[:12]}"
