"""The name of each case, which is also that of its files."""

import hashlib
import re
import unicodedata
from collections import Counter
from typing import Any

from heatsweep.refusals import Refusal

Labels = dict[str, Any]


def number_label(number: float) -> str:
    return repr(number).removesuffix(".0")


def slug(text: str) -> str:
    """`text` as a safe part of a file name. What had to be dropped is stood for by a short hash."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    short = re.sub(r"[^A-Za-z0-9.]+", "-", plain)[:32].strip("-.")
    if short == re.sub("[ _]", "-", text):
        return short
    return f"{short}-{hashlib.sha256(text.encode()).hexdigest()[:6]}".lstrip("-")


def case_names(labels: list[Labels]) -> list[str]:
    names = []
    for one in labels:
        material, method, resolution, *parameters = one.items()
        parts = [slug(material[1]), method[1], slug(resolution[1].replace("%", "pc"))]
        for key, value in parameters:
            if isinstance(value, str):
                parts.append(slug(value))
            elif isinstance(value, float):  # a sample's number is left out, since it moves when there are more
                parts.append(f"{slug(key)}={number_label(value).replace('+', '')}")
        name = "_".join(parts)
        names.append(name if len(name) < 150 else f"{name[:130]}-{hashlib.sha256(name.encode()).hexdigest()[:12]}")
    if clashes := [name for name, count in Counter(names).items() if count > 1]:
        raise Refusal(f"two cases would share the name {clashes[0]}. Rename a material or parameter")
    return names
