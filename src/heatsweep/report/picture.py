"""A drawn figure, as the report needs to know it."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Picture:
    """Its file, its caption, and what the report's filters need."""

    path: Path
    caption: str
    shows: dict[str, list[str]]  # the materials, methods and resolutions in it
