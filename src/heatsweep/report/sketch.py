"""The shapes of a sketch of the body and its conditions, which the page's template draws as SVG."""

from dataclasses import dataclass, field

import numpy as np

from heatsweep.analysis.expectations import boundary_label
from heatsweep.report.blocks import Blocks
from heatsweep.report.palette import Palette
from heatsweep.report.placing import Room, needs_leader
from heatsweep.report.text import symbol
from heatsweep.study.case import Case, Study
from heatsweep.study.conditions import Condition

_INSULATED = ("insulated", "#555555")
_WIDTH, _HEIGHT, _LEFT, _TOP = 420, 260, 70, 45
_LETTER, _LINE, _MOST_LETTERS = 7.5, 14, 16  # of a label, in pixels


@dataclass
class Sketch:
    """The shapes of one drawing of the body, in pixels, for the page's SVG."""

    caption: str
    width: float
    height: float
    boxes: list[tuple[float, float, float, float, str]] = field(default_factory=list)
    lines: list[tuple[float, float, float, float, str]] = field(default_factory=list)
    labels: list[tuple[float, float, str, str]] = field(default_factory=list)  # with their anchor
    leaders: list[tuple[float, float, float, float]] = field(default_factory=list)  # from stations to far labels
    stations: list[tuple[float, float, str]] = field(default_factory=list)
    materials: dict[str, str] = field(default_factory=dict)  # colours by name
    conditions: dict[str, str] = field(default_factory=dict)


def _legend(condition: Condition) -> tuple[str, str]:
    """The name and colour of a condition; of a mix, those of its last kind."""
    kinds = condition.kinds
    return (kinds[-1].legend, kinds[-1].colour) if kinds else _INSULATED


def sketches(study: Study, case: Case) -> list[Sketch]:
    """One of a rod or plate, and two sections of a 3D body."""
    axes, domain = case.problem.axes, case.problem.domain
    if len(axes) < 3:
        return [_Drawing(study, case, axes, None).sketch]
    focus = next(iter(case.stations.values()), {axis: span[0] for axis, span in domain.items()})
    return [_Drawing(study, case, (a, b), (c, focus[c])).sketch for a, b, c in ("xyz", "xzy")]


class _Drawing:
    """Lays out a `Sketch` of one plane of a case."""

    def __init__(self, study: Study, case: Case, axes: tuple[str, ...], cut: tuple[str, float] | None) -> None:
        self.study, self.problem, self.axes, self.cut = study, case.problem, axes, cut
        self.blocks = blocks = Blocks.of(case.problem, cut)
        true_aspect = float(np.ptp(blocks.up) / np.ptp(blocks.across)) if len(axes) > 1 else 0.1
        aspect = float(np.clip(true_aspect, 0.08, 5))
        width = min(_WIDTH, _HEIGHT / aspect)
        self.xs = np.interp(blocks.across, blocks.across[[0, -1]], [_LEFT, _LEFT + width])
        self.ys = np.interp(blocks.up, blocks.up[[0, -1]], [_TOP + width * aspect, _TOP])
        spans = [f"{axis} from {self.problem.domain[axis][0]:g} to {self.problem.domain[axis][1]:g}" for axis in axes]
        caption = f"{spans[0]} across, {spans[1]} up" if len(axes) > 1 else spans[0]
        caption += f", in {symbol(self.problem.units.length)}"
        if cut:
            caption += f", at {cut[0]} = {cut[1]:g}"
        if aspect != true_aspect:
            caption += ", not to scale"
        self.sketch = Sketch(caption, width + 2 * _LEFT, self.ys[0] + _TOP)

        palette = Palette.of(study)
        for row, column in np.argwhere(~blocks.is_void):
            material = blocks.layers[blocks.owner[row, column]].material
            assert material is not None
            fill = self.sketch.materials[material.name] = palette.tint(material.name)
            left, right, bottom, top = self.xs[column], self.xs[column + 1], self.ys[row], self.ys[row + 1]
            self.sketch.boxes.append((left, top, max(right - left, 1), max(bottom - top, 1), fill))
        for row, column in np.argwhere(~blocks.is_void):
            self._faces(row, column)
        self._side_labels()
        for name, point in list(case.stations.items())[:20]:
            if cut is None or point[cut[0]] == cut[1]:
                y = np.interp(point[axes[1]] if len(axes) > 1 else 0.5, blocks.up, self.ys)
                self.sketch.stations.append((float(np.interp(point[axes[0]], blocks.across, self.xs)), float(y), name))
        self._station_labels()

    def _station_labels(self) -> None:
        """One that finds no room keeps its dot, which names it under the pointer."""
        sketch = self.sketch
        room = Room((0, 0), (sketch.width, sketch.height))
        for x, y, anchor, text in sketch.labels:
            width = _LETTER * len(text)
            room.take((x + width * {"start": 0.5, "middle": 0, "end": -0.5}[anchor], y - 4), (width, _LINE))
        for x, y, _ in sketch.stations:
            room.take((x, y), (6, 6))
        for x, y, name in sketch.stations:
            text = name if len(name) <= _MOST_LETTERS else name[: _MOST_LETTERS - 1] + "…"
            size = _LETTER * len(text) + 4, _LINE
            if centre := room.beside((x, y), size):
                sketch.labels.append((centre[0], centre[1] + 4, "middle", text))
                if needs_leader((x, y), centre, size):
                    sketch.leaders.append((x, y, centre[0], centre[1] - np.sign(centre[1] - y) * _LINE / 2))

    def _faces(self, row: int, column: int) -> None:
        blocks = self.blocks
        centre = dict(
            zip(self.axes, (blocks.across[column : column + 2].mean(), blocks.up[row : row + 2].mean()), strict=False)
        )
        centre |= dict([self.cut] if self.cut else [])
        for number, axis in enumerate(self.axes):
            for end, way in (("min", -1), ("max", 1)):
                beyond = (row + way, column) if number else (row, column + way)
                if 0 <= beyond[0] < blocks.owner.shape[0] and 0 <= beyond[1] < blocks.owner.shape[1]:
                    condition = blocks.layers[blocks.owner[beyond]].surface
                else:
                    patches = self.problem.sides.get(f"{axis}_{end}", ())
                    over = [p for p in patches if all(low <= centre[a] <= high for a, (low, high) in p.box.items())]
                    condition = over[-1].condition if over else None
                if condition is not None:
                    name, colour = _legend(condition)
                    self.sketch.conditions[name] = colour
                    xs = self.xs[[column, column + 1] if number else [column + (way > 0)] * 2]
                    ys = self.ys[[row + (way > 0)] * 2 if number else [row, row + 1]]
                    self.sketch.lines.append((xs[0], ys[0], xs[1], ys[1], colour))

    def _side_labels(self) -> None:
        x, y = self.xs[[0, -1]], self.ys[[0, -1]]
        places = [(x[0] - 8, y.mean() + 4, "end"), (x[1] + 8, y.mean() + 4, "start")]
        places += [(x.mean(), y[0] + 20, "middle"), (x.mean(), y[1] - 12, "middle")]
        for side, place in zip((f"{axis}_{end}" for axis in self.axes for end in ("min", "max")), places, strict=False):
            self.sketch.labels.append(
                (*place, boundary_label(self.study, side) if side in self.problem.sides else "r = 0")
            )
