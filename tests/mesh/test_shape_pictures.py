"""Figures and the sketch show the true outline, however coarse the grid."""

import re

import numpy as np
import pytest
import shapely
from hard.shapes import COLD, HOT, PLATE, circle, rim
from support import UNIT, findings, load, study

from heatsweep.report.common.section import section_of
from heatsweep.report.figures import planes
from heatsweep.report.figures.gallery import case_subjects
from heatsweep.report.figures.view import View
from heatsweep.report.page.sketch import sketches
from heatsweep.report.page.statement import statement

TUBE = PLATE | {"regions": [rim(COLD), circle(0.6, material="oak"), circle(0.3, name="bore", surface=HOT)]}


def test_the_field_fills_the_body_and_stops_at_its_edge(tmp_path):
    [outcome] = findings(study(resolution=6, errors=False, **TUBE), tmp_path).solved
    view = View(outcome)
    figure, [axes] = planes.field_map(view, view.field(), "")
    figure.set_dpi(200)
    figure.canvas.draw()
    pixels = np.array(figure.canvas.buffer_rgba())[::-1, :, :3].astype(int)
    ring = np.exp(2j * np.pi * np.arange(90) / 90)
    for radius, is_in_body in ((0.28, False), (0.32, True), (0.98, True), (1.02, False)):
        columns, rows = axes.transData.transform(np.column_stack([ring.real, ring.imag]) * radius).T.astype(int)
        assert ((pixels[rows, columns].min(axis=1) < 235) == is_in_body).all(), radius


def test_the_sketch_and_the_statement_give_the_shapes():
    loaded = load(study(**TUBE))
    [sketch] = sketches(loaded, loaded.cases[0])
    assert list(sketch.materials) == ["m", "oak"]
    [(path, _)] = sketch.lines
    rings = [np.array(re.findall(r"([\d.]+),([\d.]+)", ring), float) for ring in path.split("M")[1:]]
    areas = sorted(shapely.Polygon(ring).area for ring in rings)
    assert areas[0] / areas[1] == pytest.approx(0.3**2, rel=0.01)
    assert dict(statement(loaded, loaded.cases[0]))["Cut-out rim"].startswith(
        "all but a circle of radius 1 about (0, 0)"
    )


@pytest.mark.parametrize(
    ("cut", "area"), [(("z", 0.5), np.pi * 0.25), (("z", 2), 0), (("x", 0.3), 0.8), (("y", 0.7), 0), (("z", 1), 0)]
)
def test_a_section_of_a_blind_hole(cut, area):
    hole = circle(0.5, name="hole", z=[0, 1], surface=HOT)
    [case] = load(study(**PLATE | {"domain": PLATE["domain"] | {"z": [0, 3]}}, regions=[hole], resolution=4)).cases
    section = section_of(case.problem, cut)
    assert section.voids.area * np.prod(section.high - section.low) == pytest.approx(area, rel=1e-3)


@pytest.mark.parametrize("depth", [{}, {"z": [0, 1]}])
@pytest.mark.sampled
@pytest.mark.slow
def test_every_figure_of_a_melting_body_with_a_contact_draws(tmp_path, depth):
    wax = {**UNIT, "melting": {"temperature": 0.3, "latent_heat": 1}}
    regions = [{"polygon": [[-2, -2], [0.9, 0], [0, 0.9]], "material": "wax", **{axis: [0, 0.5] for axis in depth}}]
    keys = {"regions": [*regions, circle(0.3, name="bore", surface=HOT)], "materials": {"wax": wax}, "initial": 0}
    keys |= {"contacts": [{"between": ["wax", "m"], "resistance": 1}], "time": {"end": 0.2, "save": [0, 0.2]}}
    keys |= PLATE | {"domain": PLATE["domain"] | depth}
    [outcome] = findings(study(resolution=5, errors=False, **keys), tmp_path).solved
    drawn = {picture.path.name for subject in case_subjects(outcome) if (picture := subject.draw(tmp_path))}
    assert {"contours.png", "surface.png", "profiles.png", "streamlines.png", "animation.gif"} <= drawn
