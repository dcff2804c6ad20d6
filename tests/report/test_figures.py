import numpy as np
import pytest
from PIL import Image
from support import case

from heatsweep.analysis.outcome import read_outcome
from heatsweep.report.figures import comparisons, planes, style
from heatsweep.report.figures.view import View
from heatsweep.report.gallery import case_subjects
from heatsweep.report.text import with_error
from heatsweep.solving.entry import solve_into
from heatsweep.solving.run import RunOptions
from heatsweep.store.casefile import FileSink

PLATE = {"x": [0, 2], "y": [0, 1]}


def outcome(folder, name="case.nc", **keys):
    one = case(**keys)
    with FileSink(folder / name) as sink:
        solve_into(one, sink, RunOptions())
    return read_outcome(one, folder, name)


@pytest.mark.parametrize("material", [{"conductivity": 1}, {"diffusivity": 1}])
def test_streamlines_run_from_hot_to_cold_on_true_proportions(tmp_path, material):
    view = View(
        outcome(tmp_path, material=material, domain=PLATE, boundaries={"others": {"temperature": "3*x - y"}}), tmp_path
    )
    x, y, across, up = planes.flux_on_lattice(view, view.planes()[0])
    assert (x[-1], y[-1]) == (2, 1)
    assert (across, up) == (pytest.approx(-3), pytest.approx(1))
    axes = planes.streamlines(view)[0].axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.get_aspect()) == ("x (m)", "y (m)", 1)


def test_material_panels_share_one_scale(tmp_path):
    keys = {"domain": PLATE, "source": 100, "boundaries": {"others": {"temperature": 0}}}
    views = [View(outcome(tmp_path, f"{k}.nc", material={"conductivity": k}, **keys), tmp_path) for k in (1, 10)]
    first, second = (axes.collections[0].levels for axes in planes.materials(views)[0].axes[:2])
    assert np.array_equal(first, second)


@pytest.mark.parametrize(
    "keys",
    [
        {"boundaries": {"others": {"temperature": 5}}, "initial": 5, "resolution": 1},
        {"domain": PLATE, "boundaries": {"others": {"temperature": 5}}, "initial": 5, "resolution": 1, "exact": 5},
        {"domain": {**PLATE, "z": [0, 1]}, "boundaries": {"others": "insulated"}, "initial": 0, "resolution": 4}
        | {"regions": [{"name": "hole", "x": [1, 2], "z": [0.5, 1], "surface": {"temperature": 1}}]},
    ],
)
def test_degenerate_and_hollow_bodies_draw(tmp_path, keys):
    subjects = case_subjects(outcome(tmp_path, time={"end": 1, "save": [0, 0.1, 1]}, **keys), tmp_path)
    drawn = {picture.path.name for subject in subjects if (picture := subject.draw(tmp_path))}
    assert {"contours.png", "surface.png", "profiles.png", "histories.png", "animation.gif"} <= drawn
    with Image.open(tmp_path / "animation.gif") as animation:
        assert animation.n_frames == 3


def test_a_legend_keeps_underscores_and_dollars():
    figure = style.new_figure()
    style.legend(figure, figure.subplots().plot([0, 1]), [r"_a $\b$"])
    figure.canvas.draw()
    assert figure.legends[0].get_texts()[0].get_text() == r"_a \$\b\$"


def test_the_cheapest_cases_are_those_that_nothing_quicker_beats():
    assert comparisons.cheapest(np.array([3, 1, 2, 4, 0.5]), np.array([0.1, 1, 2, 0.1, np.nan])) == [1, 0]


def test_a_value_is_shown_to_the_digits_of_its_error():
    assert with_error(18.25381, 0.00121, 3) == "18.2538 ± 0.0013"
    assert with_error(18.25381, np.nan, 3) == "18.254"
