"""Writes the names of stations and the values of isotherms over a field, where there is room."""

import unicodedata
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from heatsweep.report.common.naming import shortened
from heatsweep.report.common.placing import Point, Room, needs_leader
from heatsweep.report.figures.fonts import lend_fonts
from heatsweep.report.figures.style import literal

_SIZE = 7.5  # points
_MOST_LETTERS = 24
_TRIED = (0.5, 0.35, 0.65, 0.2, 0.8, 0.42, 0.58, 0.28, 0.72, 0.1, 0.9)  # shares of an isotherm's length


def fix_layout(figure: Figure) -> None:
    """Lays a figure out for good. Labels are placed in pixels, so nothing may move afterwards."""
    lend_fonts(figure)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")


class Labeller:
    """Places labels on one panel so that none overlaps another. Call `fix_layout` first."""

    def __init__(self, axes: Any) -> None:
        self.axes = axes
        self.room = Room(tuple(axes.bbox.min), tuple(axes.bbox.max))
        self.pixels = axes.figure.dpi / 72  # in a point

    def _size(self, text: str) -> Point:
        """An estimate of the width and height of a label, in pixels."""
        letters = sum(1.6 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)
        return (0.64 * letters + 0.7) * _SIZE * self.pixels, 1.5 * _SIZE * self.pixels

    def _write(self, text: str, centre: Point) -> None:
        """Writes in black on a pale patch. An outline round the letters would turn them into paths in an SVG file."""
        x, y = self.axes.transData.inverted().transform(centre)
        patch = {"boxstyle": "round,pad=0.12", "facecolor": "white", "alpha": 0.85, "linewidth": 0}
        self.axes.text(x, y, text, size=_SIZE, color="black", ha="center", va="center", bbox=patch, zorder=6)

    def points(self, points: dict[str, Point], markers: dict[str, str]) -> None:
        """Marks each point, by default with a dot, and writes its name beside it if there is room."""
        spots = {name: tuple(self.axes.transData.transform(point)) for name, point in points.items()}
        for name, point in points.items():
            look = {"marker": markers[name], "ms": 7} if name in markers else {"marker": "o"}
            self.axes.plot(*point, color="white", mec="black", mew=0.6, clip_on=False, zorder=5, **look)
            self.room.take(spots[name], (5 * self.pixels, 5 * self.pixels))
        for name, short in shortened(points, _MOST_LETTERS).items():
            text, spot = literal(short), spots[name]
            if centre := self.room.beside(spot, self._size(text)):
                self._write(text, centre)
                if needs_leader(spot, centre, self._size(text)):
                    ends = self.axes.transData.inverted().transform([spot, centre])
                    self.axes.plot(*ends.T, "w", lw=0.5, zorder=4)

    def isotherms(self, lines: Any) -> None:
        """Writes the value of each level of a contour set on the longest piece of its line."""
        for level, pieces in zip(lines.levels, lines.allsegs, strict=True):
            paths = [self.axes.transData.transform(piece) for piece in pieces if len(piece) > 1]
            lengths = [np.append(0, np.hypot(*np.diff(path, axis=0).T).cumsum()) for path in paths]
            if not paths:
                continue
            path, along = max(zip(paths, lengths, strict=True), key=lambda piece: piece[1][-1])
            x, y = (np.interp(np.array(_TRIED) * along[-1], along, part) for part in path.T)
            text = f"{level:.8g}".replace("-", "−")
            if centre := self.room.first(zip(x, y, strict=True), self._size(text)):
                self._write(text, centre)
