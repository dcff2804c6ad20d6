"""A drawn figure, as the report needs to know it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Picture:
    """A figure that has been saved: its file, its caption, and what the page filters it by."""

    path: Path
    caption: str
    shows: dict[str, list[str]]  # the materials, methods and resolutions in it
    is_wide: bool = False  # it has several panels, and needs the page's whole width
    copies: tuple[str, ...] = ()  # the names of its files in other formats
    warning: str = ""


@dataclass(frozen=True)
class Remark:
    """What is said in place of a figure that would show no difference."""

    text: str


@dataclass
class Illustrations:
    """All that is made from a study's fields. The pictures that say most come first."""

    pictures: list[Picture] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    explorer: dict[str, Any] | None = None
    isotherms: dict[str, bytes] = field(default_factory=dict)  # a PNG file for each sheet, by its case
    troubles: list[str] = field(default_factory=list)  # a line for each figure that could not be drawn rightly
