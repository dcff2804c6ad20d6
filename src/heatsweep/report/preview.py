"""The picture of `heatsweep check --sketch`: a study as it was understood, and the drawings that it reads."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as Curve

from heatsweep.problem.arcs import as_pairs
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.study import Study
from heatsweep.problem.problem import Region
from heatsweep.report.common.palette import Palette
from heatsweep.report.common.section import Cut, Section, lines_of, rings_of, section_of
from heatsweep.report.common.slicing import telling_point
from heatsweep.report.common.text import symbol
from heatsweep.report.figures.fonts import lend_fonts
from heatsweep.report.figures.style import COLOURS, literal, new_figure
from heatsweep.report.figures.subject import in_our_style
from heatsweep.report.page.statement import cavity_text, condition_text
from heatsweep.study.drawings.overview import Overview

_WIDTH = 11  # inches
_HEIGHT = 6.5  # of each panel
_MOST_LISTED = 24  # entries of a legend
_NO_MATERIAL = "no material"
_VOID = {"facecolor": "white", "edgecolor": "#cccccc", "hatch": "..."}
_UNCOVERED = {"facecolor": "white", "edgecolor": "#f08080", "hatch": "xx"}
_CONDITIONS = ("#d62728", "#1f77b4", "#ff7f0e", "#2ca02c", "#9467bd", "#17becf", "#e377c2", "#8c564b")
_INSULATED = "#555555"


def save_preview(path: Path, study: Study | None, drawings: list[Overview], is_faulty: bool) -> None:
    """Draws a panel for each section of the study's first case, if it has one, and one for each drawing."""
    cuts = _cuts(study.cases[0]) if study else []
    count = len(cuts) + len(drawings)
    with in_our_style():
        figure = new_figure(_WIDTH, _HEIGHT * count)
        panels = [figure.add_subplot(count, 1, number + 1) for number in range(count)]
        for panel, cut in zip(panels, cuts, strict=False):
            assert study is not None
            _BodyPanel(panel, study, cut).draw(is_faulty)
        for panel, drawing in zip(panels[len(cuts) :], drawings, strict=True):
            _draw_lines(panel, drawing)
        path.parent.mkdir(parents=True, exist_ok=True)
        lend_fonts(figure)
        figure.savefig(path, bbox_inches="tight")


def _cuts(case: Case) -> list[Cut | None]:
    """The whole of a rod or plate, or two sections of a 3D body through its parts."""
    domain = case.problem.domain
    if len(domain) < 3:
        return [None]
    corner = {axis: low for axis, (low, _) in domain.items()}
    point = telling_point(case.problem, [*case.stations.values(), corner])
    return [("z", point["z"]), ("y", point["y"])]


class _BodyPanel:
    """Draws one section of a study's first case."""

    def __init__(self, panel: Any, study: Study, cut: Cut | None) -> None:
        self.panel = panel
        self.study = study
        self.case = study.cases[0]
        self.problem = self.case.problem
        self.section: Section = section_of(self.problem, cut)
        self.legend: dict[str, Any] = {}

    def draw(self, is_faulty: bool) -> None:
        section = self.section
        self._areas()
        for part in section.areas(id).values():
            self._lines(part.boundary, "#777777", 0.3)
        self._conditions()
        self._names()
        title = f"{self.study.title}: {self.case.name}"
        if section.cut:
            title += f", at {section.cut[0]} = {section.cut[1]:g}"
        if is_faulty:
            title += ". The study has faults, and what is refused is left out"
        unit = symbol(self.problem.units.length)
        _finish(self.panel, title, [f"{axis} ({unit})" for axis in section.axes], self.legend)

    def _filling(self, layer: Region) -> str | None:
        if layer is self.section.layers[0] and self.problem.is_made_of_regions:
            return _NO_MATERIAL
        return layer.material.name if layer.material else None

    def _areas(self) -> None:
        palette = Palette.of(self.study)
        for name, area in self.section.areas(self._filling).items():
            style = _UNCOVERED if name == _NO_MATERIAL else {"facecolor": palette.tint(name), "edgecolor": "none"}
            self._fill(area, name, style)
        if not self.section.voids.is_empty:
            self._fill(self.section.voids, "void", _VOID)

    def _fill(self, area: Any, label: str, style: dict[str, Any]) -> None:
        rings = [Curve(self.section.placed(ring), closed=True) for ring in rings_of(area)]
        self.panel.add_patch(PathPatch(Curve.make_compound_path(*rings), linewidth=0, **style))
        self.legend[label] = Patch(**style)

    def _lines(self, lines: Any, colour: str, width: float) -> None:
        placed = [self.section.placed(line) for line in lines_of(lines)]
        self.panel.add_collection(LineCollection(placed, colors=colour, linewidths=width))

    def _conditions(self) -> None:
        """Draws the sides and the faces of the cut-outs, in a colour for each distinct condition."""
        section, problem = self.section, self.problem
        surfaces = []
        for axis in section.axes:
            for end in ("min", "max"):
                for condition, lines in section.on_side(axis, end):
                    text = "periodic" if axis in problem.periodic else condition_text(self.study, condition, problem)
                    surfaces.append((text, lines))
        voids = section.areas(self._surface_text)
        surfaces += [(text, void.boundary & section.walls) for text, void in voids.items()]
        colours = {"insulated": _INSULATED}
        for text, lines in surfaces:
            if lines.length:
                colour = colours.setdefault(text, _CONDITIONS[(len(colours) - 1) % len(_CONDITIONS)])
                self._lines(lines, colour, 1.4)
                self.legend[text] = Line2D([], [], color=colour)

    def _surface_text(self, layer: Region) -> str | None:
        if layer.cavity:
            return f"{layer.name or 'cavity'}: {cavity_text(layer.cavity)}"
        return f"{layer.name}: {condition_text(self.study, layer.surface, self.problem)}" if layer.surface else None

    def _names(self) -> None:
        """Labels the named parts and the study's own stations."""
        section = self.section
        for name, area in list(section.areas(lambda layer: layer.name).items())[:_MOST_LISTED]:
            inner = shapely.get_coordinates(shapely.maximum_inscribed_circle(area))[0]
            self.panel.text(*section.placed(inner), literal(name), ha="center", va="center", style="italic")
        stations = list(self.case.stations.items()) if self.study.names_stations else []
        for name, point in stations[:_MOST_LISTED]:
            if section.cut is None or point[section.cut[0]] == section.cut[1]:
                place = [*(point[axis] for axis in section.axes), 0.5][:2]  # halfway up a rod
                self.panel.plot(*place, "k.")
                self.panel.annotate(literal(name), place, (3, 3), textcoords="offset points")


def _draw_lines(panel: Any, drawing: Overview) -> None:
    """Draws a drawing's lines by layer, with the numbers of its faces and a ring round each loose end."""
    legend = {}
    for number, (layer, chords) in enumerate(drawing.layers.items()):
        colour = COLOURS[number % len(COLOURS)]
        panel.add_collection(LineCollection(list(chords), colors=colour, linewidths=0.7))
        legend[f"layer {layer}"] = Line2D([], [], color=colour)
    for number, face in enumerate(drawing.faces, 1):
        panel.plot(*face.at, "k+", markersize=4, markeredgewidth=0.6)
        panel.annotate(str(number), face.at, (2, 2), textcoords="offset points", fontsize=7)
    if drawing.loose_ends.size:
        [legend["loose end"]] = panel.plot(*as_pairs(drawing.loose_ends).T, "ro", markerfacecolor="none", markersize=8)
    _finish(panel, drawing.name, [f"{axis} ({symbol(drawing.unit)})" for axis in "xy"], legend)


def _finish(panel: Any, title: str, axis_labels: list[str], legend: dict[str, Any]) -> None:
    """Gives a panel its legend, and axes that are ruled closely enough to read points from."""
    panel.autoscale_view()
    panel.set_title(literal(title, 140))
    panel.set_xlabel(axis_labels[0])
    panel.minorticks_on()
    panel.locator_params(nbins="auto", steps=[1, 2, 5, 10])
    panel.ticklabel_format(style="plain", useOffset=False)
    panel.set_axisbelow(False)
    panel.grid(which="major", alpha=0.35, linewidth=0.5)
    panel.grid(which="minor", alpha=0.12, linewidth=0.4)
    if len(axis_labels) == 1:
        panel.set_yticks([], minor=True)
        panel.set_yticks([])
        panel.set_box_aspect(0.15)
    else:
        panel.set_ylabel(axis_labels[1])
        width, height = np.ptp(panel.get_xlim()), np.ptp(panel.get_ylim())
        if 1 / 30 < height / width < 30:  # a more slender body would show nothing, if it were to scale
            panel.set_aspect("equal")
    if abs(np.array(panel.get_xlim())).max() >= 1e4:
        panel.tick_params(axis="x", labelrotation=45)
    shown = list(legend.items())[:_MOST_LISTED]
    box = panel.legend([handle for _, handle in shown], ["-"] * len(shown), loc="upper left", bbox_to_anchor=(1.01, 1))
    for text, (label, _) in zip(box.get_texts(), shown, strict=True):
        text.set_text("\n".join(literal(line) for line in textwrap.wrap(label, 40, max_lines=3)))
