"""A figure that is yet to be drawn, and how it is saved."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import matplotlib

from heatsweep.accuracy.outcome import Outcome
from heatsweep.problem.cases.figures import FigureOptions
from heatsweep.report.common.picture import Picture, Remark
from heatsweep.report.figures import style
from heatsweep.report.figures.fonts import lend_fonts
from heatsweep.report.figures.options import drawn_with
from heatsweep.results.atomic import replacing

_WIDE = 7  # inches


@contextmanager
def in_our_style() -> Iterator[None]:
    """Within this, figures are drawn and saved with heatsweep's fonts and colours."""
    with matplotlib.rc_context(style.RC), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # of which `lend_fonts` warns, once
        yield


@dataclass(frozen=True)
class Subject:
    """A figure or an animation, and the cases in it. `postscript` ends its caption."""

    name: str
    outcomes: list[Outcome]
    figure: Callable[[], style.Drawn] | None = None
    animation: Callable[[Path], str] | None = None
    shows_one_time: bool = False
    postscript: str = ""
    options: FigureOptions = field(default_factory=FigureOptions)

    def draw(self, folder: Path) -> Picture | Remark | None:
        """Draws it into `folder`, in each of its formats.

        Returns the picture in the first format, a remark in its place, or None if it shows nothing.
        """
        axes = ("material", "method", "resolution")
        shows = {axis: list(dict.fromkeys(getattr(one.case, axis) for one in self.outcomes)) for axis in axes}
        with in_our_style(), drawn_with(self.options):
            if self.animation:
                path = folder / f"{self.name}.gif"
                with replacing(path) as partial_path:
                    return Picture(path, self.animation(partial_path) + self.postscript, shows)
            drawn = self.figure() if self.figure else None
            if not isinstance(drawn, tuple):
                return Remark(drawn) if drawn else None
            figure, caption = drawn
            warning = lend_fonts(figure)
            paths = [folder / f"{self.name}.{suffix}" for suffix in self.options.formats]
            for path, suffix in zip(paths, self.options.formats, strict=True):
                quick: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if suffix == "png" else {}
                with replacing(path) as partial_path:
                    figure.savefig(partial_path, format=suffix, **quick)
        is_wide = figure.get_figwidth() > _WIDE
        return Picture(
            paths[0], caption + self.postscript, shows, is_wide, tuple(own.name for own in paths[1:]), warning
        )
