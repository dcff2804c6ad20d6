"""Lets a figure be drawn into the Matplotlib axes that a caller has chosen."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec

from heatsweep.problem.cases.figures import Size
from heatsweep.report.figures.options import asked

_EDITABLE_TEXT: Any = {"pdf.fonttype": 42, "svg.fonttype": "none"}
_host: ContextVar[Any] = ContextVar("host", default=None)


@contextmanager
def hosted(axes: Any) -> Iterator[None]:
    """Within this, new figures take the place of `axes`, unless that is None."""
    token = _host.set(axes)
    try:
        yield
    finally:
        _host.reset(token)


def blank_figure(usual_size: Size) -> Any:
    """A new figure; or, if the caller has chosen axes, what stands for one."""
    if (axes := _host.get()) is not None:
        return _InAxes(axes)
    figure = _NotebookFigure(figsize=asked().size or usual_size, layout="compressed")
    FigureCanvasAgg(figure)
    return figure


class _NotebookFigure(Figure):
    """A figure that a notebook shows, though pyplot knows nothing of it. Its text is saved as text."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with matplotlib.rc_context(_EDITABLE_TEXT):
            super().savefig(*arguments, **options)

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
        self.draw_without_rendering = host.get_figure(root=True).draw_without_rendering
        self.findobj = host.findobj

    def set_layout_engine(self, _: str) -> None:
        pass

    def subplots(
        self, rows: int = 1, columns: int = 1, squeeze: bool = True, sharex: bool = False, **ratios: Any
    ) -> Any:
        panels = np.array(
            [[self._panel(rows, columns, row, column, **ratios) for column in range(columns)] for row in range(rows)]
        )
        for panel in panels.flat[1:] if sharex else ():
            panel.sharex(panels.flat[0])
        return panels.squeeze()[()] if squeeze else panels

    def add_subplot(self, rows: int, columns: int, number: int) -> Any:
        return self._panel(rows, columns, *divmod(number - 1, columns))

    def _panel(self, rows: int, columns: int, row: int, column: int, **ratios: Any) -> Any:
        """One panel of a grid. Several are insets, so that the caller's layout moves them as one."""
        panel = self.host
        if rows * columns > 1:
            self.host.set_axis_off()
            grid = GridSpec(rows, columns, left=0, right=1, bottom=0, top=0.92, wspace=0.45, hspace=0.7, **ratios)
            bottoms, tops, lefts, rights = grid.get_grid_positions(self.host.figure)
            box = lefts[column], bottoms[row], rights[column] - lefts[column], tops[row] - bottoms[row]
            panel = self.host.inset_axes(box)
        self.axes.append(panel)
        return panel

    def colorbar(self, mappable: Any, cax: Any = None, ax: Any = None, **options: Any) -> Any:
        return self.host.figure.colorbar(mappable, cax, None if cax else self.host, **options)

    def add_axes(self, box: tuple[float, ...], projection: str | None = None) -> Any:
        if projection == self.host.name:
            return self.host
        if projection:
            self.host.set_axis_off()
        return self.host.inset_axes(box, projection=projection)

    def legend(self, *entries: Any, **options: Any) -> Any:
        return self.axes[0].legend(*entries, **options | {"loc": "best"})

    def suptitle(self, text: str, **options: Any) -> None:
        self.host.set_title(text, **options)
