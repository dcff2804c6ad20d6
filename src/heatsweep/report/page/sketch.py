"""The shapes of a sketch of the body and its conditions, which the page's template draws as SVG."""

from dataclasses import dataclass, field

import numpy as np

from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.study import Study
from heatsweep.problem.conditions import Condition
from heatsweep.problem.problem import Region
from heatsweep.report.common.naming import shortened, side_name
from heatsweep.report.common.palette import Palette
from heatsweep.report.common.placing import Room, needs_leader
from heatsweep.report.common.section import Cut, lines_of, rings_of, section_of, svg_path, thickness
from heatsweep.report.common.slicing import telling_point
from heatsweep.report.common.text import symbol

# Legends, with their colours.
_INSULATED = ("insulated", "#555555")
_PERIODIC = ("periodic", "#17a589")
_CAVITY = ("walls of a cavity", "#e69f00")
# In pixels: the most that the body takes up, the margins round it, and the size of a label's letters.
_WIDTH = 420
_HEIGHT = 260
_LEFT = 70
_TOP = 45
_FLATTEST = 0.22  # height over width: a flatter body is stretched, so that its layers show
_THIN = 5  # a material that is thinner gets its full colour
_LETTER = 7.5
_LINE = 14
_MOST_LETTERS = 16  # of a station's label
_MOST_STATIONS = 20


@dataclass
class Sketch:
    """The shapes of one drawing of the body, in pixels, for the page's SVG."""

    caption: str
    width: float
    height: float
    areas: list[tuple[str, str, bool]] = field(default_factory=list)  # paths, with their colours and whether thin
    lines: list[tuple[str, str]] = field(default_factory=list)  # paths, with their colours
    inner_lines: list[tuple[str, str]] = field(default_factory=list)  # round cavities, which a gas may fill
    labels: list[tuple[float, float, str, str]] = field(default_factory=list)  # with their anchor
    leaders: list[tuple[float, float, float, float]] = field(default_factory=list)  # from stations to far labels
    stations: list[tuple[float, float, str]] = field(default_factory=list)
    materials: dict[str, str] = field(default_factory=dict)  # colours by name
    conditions: dict[str, str] = field(default_factory=dict)


def _legend(condition: Condition) -> tuple[str, str]:
    """Return the name and colour of a condition; of a mix, those of its last kind."""
    kinds = condition.kinds
    return (kinds[-1].legend, kinds[-1].colour) if kinds else _INSULATED


def _legend_of_void(layer: Region) -> tuple[str, str] | None:
    if layer.cavity:
        return _CAVITY
    return _legend(layer.surface) if layer.surface else None


def sketches(study: Study, case: Case) -> list[Sketch]:
    """Return one sketch of a rod or plate, or two sections of a 3D body through its parts."""
    axes, domain = case.problem.axes, case.problem.domain
    if len(axes) < 3:
        return [_Drawing(study, case, axes, None).sketch]
    middle = {axis: (low + high) / 2 for axis, (low, high) in domain.items()}
    point = telling_point(case.problem, [*(case.stations.values() if study.names_stations else ()), middle])
    return [_Drawing(study, case, (across, up), (cut, point[cut])).sketch for across, up, cut in ("xyz", "xzy")]


class _Drawing:
    """Lays out a `Sketch` of one plane of a case."""

    def __init__(self, study: Study, case: Case, axes: tuple[str, ...], cut: Cut | None) -> None:
        self.study = study
        self.problem = case.problem
        self.axes = axes
        self.section = section = section_of(case.problem, cut)
        lengths = section.high - section.low
        true_aspect = float(lengths[1] / lengths[0]) if len(axes) > 1 else 0.1
        aspect = float(np.clip(true_aspect, _FLATTEST, 1 / _FLATTEST) if len(axes) > 1 else true_aspect)
        width = min(_WIDTH, _HEIGHT / aspect)
        self.corners = np.array([[_LEFT, _TOP + width * aspect], [_LEFT + width, _TOP]])  # lower left, upper right
        spans = [f"{axis} from {self.problem.domain[axis][0]:g} to {self.problem.domain[axis][1]:g}" for axis in axes]
        caption = f"{spans[0]} across, {spans[1]} up" if len(axes) > 1 else spans[0]
        caption += f", in {symbol(self.problem.units.length)}"
        if cut:
            caption += f", at {cut[0]} = {cut[1]:g}"
        if aspect != true_aspect:
            caption += ", not to scale"
        self.sketch = Sketch(caption, width + 2 * _LEFT, width * aspect + 2 * _TOP)

        palette = Palette.of(study)
        thicknesses = {name: thickness(area, (width, width * aspect)) for name, area in section.materials.items()}
        for name in section.materials:
            is_thin = thicknesses[name] < _THIN
            self.sketch.materials[name] = palette.colour("material", name) if is_thin else palette.tint(name)
        for name in sorted(thicknesses, key=thicknesses.__getitem__, reverse=True):  # the thinnest lies on top
            path = self._path(rings_of(section.materials[name]))
            self.sketch.areas.append((path, self.sketch.materials[name], thicknesses[name] < _THIN))
        self._surfaces()
        self._side_labels()
        for name, point in list(case.stations.items())[: _MOST_STATIONS if study.shows_stations else 0]:
            if cut is None or point[cut[0]] == cut[1]:
                position = [point[axis] for axis in axes]
                if len(axes) == 1:
                    position.append(0.5)  # halfway up a rod
                x, y = self._pixels((np.array(position) - section.low) / lengths)
                self.sketch.stations.append((float(x), float(y), name))
        self._station_labels()

    def _station_labels(self) -> None:
        """Label the stations. One that finds no room keeps its dot, which names it under the pointer."""
        sketch = self.sketch
        room = Room((0, 0), (sketch.width, sketch.height))
        for x, y, anchor, text in sketch.labels:
            width = _LETTER * len(text)
            to_centre = {"start": 0.5, "middle": 0, "end": -0.5}[anchor]
            room.take((x + width * to_centre, y - 4), (width, _LINE))
        for x, y, _ in sketch.stations:
            room.take((x, y), (6, 6))
        short = shortened((name for _, _, name in sketch.stations), _MOST_LETTERS)
        for x, y, name in sketch.stations:
            text = short[name]
            size = _LETTER * len(text) + 4, _LINE
            if centre := room.beside((x, y), size):
                sketch.labels.append((centre[0], centre[1] + 4, "middle", text))
                if needs_leader((x, y), centre, size):
                    near_edge = centre[1] - np.sign(centre[1] - y) * _LINE / 2
                    sketch.leaders.append((x, y, centre[0], near_edge))

    def _pixels(self, shares: np.ndarray) -> np.ndarray:
        return self.corners[0] + shares * (self.corners[1] - self.corners[0])

    def _path(self, lines: list[np.ndarray]) -> str:
        return svg_path([self._pixels(line) for line in lines])

    def _surfaces(self) -> None:
        """Draw the sides and the edges of the cut-outs, each in the colour of its condition."""
        section = self.section
        surfaces = []
        for axis in self.axes:
            for end in ("min", "max"):
                for condition, lines in section.on_side(axis, end):
                    legend = _PERIODIC if axis in self.problem.periodic else _legend(condition)
                    surfaces.append((legend, lines))
        voids = section.areas(_legend_of_void)
        surfaces += [(legend, void.boundary & section.walls) for legend, void in voids.items()]
        for (name, colour), lines in surfaces:
            if path := self._path(lines_of(lines)):
                self.sketch.conditions[name] = colour
                (self.sketch.inner_lines if (name, colour) == _CAVITY else self.sketch.lines).append((path, colour))

    def _side_labels(self) -> None:
        x, y = self.corners.T
        places = [(x[0] - 8, y.mean() + 4, "end"), (x[1] + 8, y.mean() + 4, "start")]
        places += [(x.mean(), y[0] + 20, "middle"), (x.mean(), y[1] - 12, "middle")]
        sides = [f"{axis}_{end}" for axis in self.axes for end in ("min", "max")]
        for side, place in zip(sides, places, strict=False):
            text = side_name(self.study, side) if side in self.problem.sides else "r = 0"
            self.sketch.labels.append((*place, text))
