"""A drawn figure, as the report needs to know it."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Picture:
    """A figure that has been saved: its file, its caption, and what the page filters it by."""

    path: Path
    caption: str
    shows: dict[str, list[str]]  # the materials, methods and resolutions in it
    is_wide: bool = False  # it has several panels, and needs the page's whole width


@dataclass(frozen=True)
class Remark:
    """What is said in place of a figure that would show no difference."""

    text: str
