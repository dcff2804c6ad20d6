"""The shapes of a sketch of the body and its conditions, which the page's template draws as SVG."""

from dataclasses import dataclass, field

import numpy as np

from heatsweep.accuracy.expectations import boundary_label
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.study import Study
from heatsweep.problem.conditions import Condition
from heatsweep.report.common.palette import Palette
from heatsweep.report.common.placing import Room, needs_leader
from heatsweep.report.common.section import Cut, lines_of, rings_of, section_of, svg_path
from heatsweep.report.common.text import symbol

_INSULATED, _PERIODIC = ("insulated", "#555555"), ("periodic", "#17a589")
_WIDTH, _HEIGHT, _LEFT, _TOP = 420, 260, 70, 45
_LETTER, _LINE, _MOST_LETTERS = 7.5, 14, 16  # of a label, in pixels


@dataclass
class Sketch:
    """The shapes of one drawing of the body, in pixels, for the page's SVG."""

    caption: str
    width: float
    height: float
    areas: list[tuple[str, str]] = field(default_factory=list)  # paths, with their colours
    lines: list[tuple[str, str]] = field(default_factory=list)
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

    def __init__(self, study: Study, case: Case, axes: tuple[str, ...], cut: Cut | None) -> None:
        self.study, self.problem, self.axes, self.cut = study, case.problem, axes, cut
        self.section = section = section_of(case.problem, cut)
        lengths = section.high - section.low
        true_aspect = float(lengths[1] / lengths[0]) if len(axes) > 1 else 0.1
        aspect = float(np.clip(true_aspect, 0.08, 5))
        width = min(_WIDTH, _HEIGHT / aspect)
        self.corners = np.array([[_LEFT, _TOP + width * aspect], [_LEFT + width, _TOP]])
        spans = [f"{axis} from {self.problem.domain[axis][0]:g} to {self.problem.domain[axis][1]:g}" for axis in axes]
        caption = f"{spans[0]} across, {spans[1]} up" if len(axes) > 1 else spans[0]
        caption += f", in {symbol(self.problem.units.length)}"
        if cut:
            caption += f", at {cut[0]} = {cut[1]:g}"
        if aspect != true_aspect:
            caption += ", not to scale"
        self.sketch = Sketch(caption, width + 2 * _LEFT, width * aspect + 2 * _TOP)

        palette = Palette.of(study)
        for name, area in section.materials.items():
            self.sketch.materials[name] = palette.tint(name)
            self.sketch.areas.append((self._path(rings_of(area)), palette.tint(name)))
        self._surfaces()
        self._side_labels()
        for name, point in list(case.stations.items())[:20]:
            if cut is None or point[cut[0]] == cut[1]:
                x, y = self._pixels((np.array([*(point[axis] for axis in axes), 0.5][:2]) - section.low) / lengths)
                self.sketch.stations.append((float(x), float(y), name))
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

    def _pixels(self, shares: np.ndarray) -> np.ndarray:
        return self.corners[0] + shares * (self.corners[1] - self.corners[0])

    def _path(self, lines: list[np.ndarray]) -> str:
        return svg_path([self._pixels(line) for line in lines])

    def _surfaces(self) -> None:
        section = self.section
        surfaces = [
            (_PERIODIC if axis in self.problem.periodic else _legend(condition), lines)
            for axis in self.axes
            for end in ("min", "max")
            for condition, lines in section.on_side(axis, end)
        ]
        voids = section.areas(lambda layer: _legend(layer.surface) if layer.surface else None)
        surfaces += [(legend, void.boundary & section.solid.boundary) for legend, void in voids.items()]
        for (name, colour), lines in surfaces:
            if path := self._path(lines_of(lines)):
                self.sketch.conditions[name] = colour
                self.sketch.lines.append((path, colour))

    def _side_labels(self) -> None:
        x, y = self.corners.T
        places = [(x[0] - 8, y.mean() + 4, "end"), (x[1] + 8, y.mean() + 4, "start")]
        places += [(x.mean(), y[0] + 20, "middle"), (x.mean(), y[1] - 12, "middle")]
        for side, place in zip((f"{axis}_{end}" for axis in self.axes for end in ("min", "max")), places, strict=False):
            self.sketch.labels.append(
                (*place, boundary_label(self.study, side) if side in self.problem.sides else "r = 0")
            )
