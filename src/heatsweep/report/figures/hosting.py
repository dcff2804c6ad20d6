"""Lets a figure be drawn at a size, or into the Matplotlib axes, that a caller has chosen."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

Size = tuple[float, float]  # width and height, in inches
_chosen: ContextVar[tuple[Size | None, Any]] = ContextVar("chosen", default=(None, None))


@contextmanager
def hosted(size: Size | None, axes: Any = None) -> Iterator[None]:
    """Within this, new figures have the given size, or take the place of `axes`."""
    token = _chosen.set((size, axes))
    try:
        yield
    finally:
        _chosen.reset(token)


def blank_figure(usual_size: Size) -> Any:
    """A new figure; or, if the caller has chosen axes, what stands for one."""
    size, axes = _chosen.get()
    if axes is not None:
        return _InAxes(axes)
    figure = _NotebookFigure(figsize=size or usual_size, layout="compressed")
    FigureCanvasAgg(figure)
    return figure


class _NotebookFigure(Figure):
    """A figure that a notebook shows, though pyplot knows nothing of it."""

    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format="png", dpi=110)
        return content.getvalue()


class _InAxes:
    """Takes the calls that our figures make of a Figure, and keeps them to the place of the caller's axes.

    One panel is those axes themselves. Several divide their place. The caller's layout is left as it is.
    """

    def __init__(self, host: Any) -> None:
        self.host = host
        self.axes: list[Any] = []
        self.colorbar = host.figure.colorbar
        self.draw_without_rendering = host.get_figure(root=True).draw_without_rendering

    def set_layout_engine(self, _: str) -> None:
        pass

    def subplots(
        self, rows: int = 1, columns: int = 1, squeeze: bool = True, sharex: bool = False, **ratios: Any
    ) -> Any:
        if rows * columns == 1:
            panels = np.array([[self.host]])
        else:
            panels = self._grid(rows, columns, **ratios).subplots(sharex=sharex, squeeze=False)
        self.axes += list(panels.flat)
        return panels.squeeze()[()] if squeeze else panels

    def add_subplot(self, rows: int, columns: int, number: int) -> Any:
        if rows * columns == 1:
            return self.subplots()
        self.axes.append(self.host.figure.add_subplot(self._grid(rows, columns)[number - 1]))
        return self.axes[-1]

    def _grid(self, rows: int, columns: int, **ratios: Any) -> Any:
        place = self.host.get_subplotspec()
        if place is None:
            raise ValueError("this figure has several panels, so `ax` must be a subplot, as from plt.subplots()")
        self.host.set_axis_off()
        return place.subgridspec(rows, columns, wspace=0.4, hspace=0.5, **ratios)

    def add_axes(self, box: tuple[float, ...], projection: str | None = None) -> Any:
        if projection == self.host.name:
            return self.host
        if projection:
            self.host.set_axis_off()
        return self.host.inset_axes(box, projection=projection)

    def legend(self, *entries: Any, **options: Any) -> Any:
        return self.axes[0].legend(*entries, **options | {"loc": "best"})

    def suptitle(self, text: str, **options: Any) -> None:
        self.host.set_title(text, pad=20 if len(self.axes) > 1 else None, **options)
