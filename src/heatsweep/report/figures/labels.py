"""Writes the names of stations and the values of isotherms over a field, where there is room."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from heatsweep.report.common.placing import Point, Room, needs_leader
from heatsweep.report.figures.style import literal

_SIZE = 7  # points
_TRIED = (0.5, 0.35, 0.65, 0.2, 0.8, 0.42, 0.58, 0.28, 0.72, 0.1, 0.9)  # shares of an isotherm's length


def fix_layout(figure: Figure) -> None:
    """Lays a figure out for good. Labels are placed in pixels, so nothing may move afterwards."""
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
        return (0.64 * len(text) + 0.5) * _SIZE * self.pixels, 1.3 * _SIZE * self.pixels

    def _write(self, text: str, centre: Point, ink: str, halo: str) -> None:
        x, y = self.axes.transData.inverted().transform(centre)
        effects = [withStroke(linewidth=1.8, foreground=halo)]
        self.axes.text(x, y, text, size=_SIZE, color=ink, ha="center", va="center", path_effects=effects, zorder=6)

    def stations(self, points: dict[str, Point]) -> None:
        """Marks each point with a dot, and writes its name beside it if there is room."""
        spots = {name: tuple(self.axes.transData.transform(point)) for name, point in points.items()}
        for name, point in points.items():
            self.axes.plot(*point, "o", color="white", mec="black", mew=0.6, clip_on=False, zorder=5)
            self.room.take(spots[name], (4 * self.pixels, 4 * self.pixels))
        for name, spot in spots.items():
            text = literal(name, 20)
            if centre := self.room.beside(spot, self._size(text)):
                self._write(text, centre, "black", "white")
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
                self._write(text, centre, "white", "black")
