"""A transient as a looping GIF."""

from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from heatsweep.report.common.choice import spaced
from heatsweep.report.figures import curves, planes, style
from heatsweep.report.figures.fonts import lend_fonts
from heatsweep.report.figures.view import View

_MOST_FRAMES = 40


def _heading(view: View, frame: int) -> str:
    """The title of a frame. The time has a line of its own, so that the layout never changes."""
    return f"{style.title(view.case)}\n{style.moment(view.case, view.times[frame])}"


def animate(view: View, path: Path) -> str:
    """Writes a GIF of the saved times at `path`, and returns its caption."""
    frames = spaced(len(view.times), _MOST_FRAMES)
    low, high = style.padded(*view.outcome.extremes)
    if len(view.axes) == 1:
        figure, axes = curves.line_axes(view, view.axes[0])
        fields = list(view.fields(frames))
        [moving] = axes.plot(view.nodes[view.axes[0]], fields[0], linewidth=2)
        axes.set_ylim(low - (high - low) / 25, high + (high - low) / 25)
        update = moving.set_ydata
        over = []
    else:
        plane = view.main_plane()
        figure, [axes] = planes.figure_for(view, plane)
        fields = [view.on(plane, view.fields([frame])[0]) for frame in frames]
        positions = view.positions(plane)
        moving = axes.pcolormesh(*positions, fields[0], shading="nearest", cmap=style.TEMPERATURES, vmin=low, vmax=high)
        update = moving.set_array
        over = planes.dress(axes, view, plane)
        planes.colour_bar(figure, moving, axes, style.degrees(view.case), planes.is_flat(view, plane))
    heading = axes.set_title(_heading(view, -1))

    # The axes are drawn once, and each frame only adds what moves.
    lend_fonts(figure)
    figure.set_dpi(100)
    canvas: Any = figure.canvas
    moving.set_visible(False)
    heading.set_alpha(0)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    moving.set_visible(True)
    heading.set_alpha(1)
    images = []
    for frame, field in zip(frames, fields, strict=True):
        canvas.restore_region(background)
        update(field)
        heading.set_text(_heading(view, frame))
        for artist in (moving, *over, heading):
            axes.draw_artist(artist)
        images.append(Image.fromarray(np.array(canvas.buffer_rgba())[..., :3]))
    _write_gif(images, path)
    return "The saved times in turn."


def _write_gif(images: list[Image.Image], path: Path) -> None:
    """Writes a loop that rests on its last image. All images take that one's colours."""
    palette = images[-1].quantize(255, Image.Quantize.MAXCOVERAGE)
    first, *rest = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    pause = max(120, min(600, 4000 // len(images)))  # milliseconds
    durations = [pause] * len(rest) + [1200]
    first.save(path, "GIF", save_all=True, append_images=rest, duration=durations, loop=0, optimize=False)
