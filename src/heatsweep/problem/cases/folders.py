"""The folder of each case, which is named by its labels as Snakemake's Paramspace would name it."""

import hashlib
from urllib.parse import quote

from heatsweep.problem.cases.columns import sweep_columns
from heatsweep.problem.cases.names import Labels, number_label

BY_CASE = "by-case"
_PLAIN = "._-+=,@~"  # besides letters and digits: what neither a file system nor a shell reads as anything else
# In bytes. A name may have 255 and a whole path 1,024 on macOS, of which the results folder takes some.
_LONGEST_PART = 200
_LONGEST_FOLDER = 800


def case_folder(labels: Labels) -> str:
    """Name the folder of the case with these labels, relative to its study's results.

    >>> case_folder({"material": "mild steel", "method": "adi", "resolution": "20", "h": 800.0})
    'by-case/material~mild%20steel/method~adi/resolution~20/h~800'
    """
    parts = [BY_CASE]
    for column, value in zip(sweep_columns(labels), labels.values(), strict=True):
        text = number_label(float(value)) if isinstance(value, float) else str(value)
        parts.append(_shortened(f"{_encoded(column)}~{_encoded(text)}"))
    folder = "/".join(parts)
    if len(folder.encode()) <= _LONGEST_FOLDER:
        return folder
    start, _, _ = _cut(folder, _LONGEST_FOLDER).rpartition("/")
    return f"{start}/others~{_hash(folder)}"


def _encoded(text: str) -> str:
    return "".join(letter if letter.isalnum() else quote(letter, safe=_PLAIN) for letter in text)


def _shortened(part: str) -> str:
    return part if len(part.encode()) <= _LONGEST_PART else f"{_cut(part, _LONGEST_PART)}~{_hash(part)}"


def _cut(text: str, size: int) -> str:
    """The start of a text that has at most `size` bytes."""
    return text.encode()[:size].decode(errors="ignore")


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]
