from itertools import combinations

import numpy as np
import pytest
from matplotlib.colors import to_hex
from PIL import Image
from support import EXAMPLES, case, findings, study

from heatsweep.accuracy.outcome import read_outcome
from heatsweep.report.common.choice import Featured
from heatsweep.report.common.text import with_error
from heatsweep.report.figures import comparisons, curves, flux, planes, style
from heatsweep.report.figures.gallery import case_subjects, study_subjects
from heatsweep.report.figures.surface import surface
from heatsweep.report.figures.view import View
from heatsweep.report.page.headline import headline
from heatsweep.results.datasets.casefile import FileSink
from heatsweep.results.datasets.source import FileSource
from heatsweep.solving.entry import solve_into
from heatsweep.solving.one_case.options import RunOptions

PLATE = {"x": [0, 2], "y": [0, 1]}


def outcome(folder, name="case.nc", **keys):
    one = case(**keys)
    with FileSink(folder / name) as sink:
        solve_into(one, sink, RunOptions())
    return read_outcome(one, FileSource(folder / name))


@pytest.mark.parametrize("material", [{"conductivity": 1}, {"diffusivity": 1}])
def test_streamlines_run_from_hot_to_cold_on_true_proportions(tmp_path, material):
    view = View(outcome(tmp_path, material=material, domain=PLATE, boundaries={"others": {"temperature": "3*x - y"}}))
    x, y, across, up = flux.flux_on_lattice(view, view.planes[0])
    assert (x[-1], y[-1]) == (2, 1)
    assert (across, up) == (pytest.approx(-3), pytest.approx(1))
    axes = flux.streamlines(view)[0].axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.get_aspect()) == ("x (m)", "y (m)", 1)


def test_material_panels_share_one_scale(tmp_path):
    keys = {"domain": PLATE, "source": 100, "boundaries": {"others": {"temperature": 0}}}
    views = [View(outcome(tmp_path, f"{k}.nc", material={"conductivity": k}, **keys)) for k in (1, 10)]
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
@pytest.mark.sampled
def test_degenerate_and_hollow_bodies_draw(tmp_path, keys):
    subjects = case_subjects(outcome(tmp_path, time={"end": 1, "save": [0, 0.1, 1]}, **keys))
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


def test_timings_within_the_noise_rank_nothing():
    assert comparisons.cheapest(np.array([0.002, 0.004, 1, 1.1]), np.array([1, 0.5, 0.1, 0.1])) == []


def test_a_value_is_shown_to_the_digits_of_its_error():
    assert with_error(18.25381, 0.00121, 4) == "18.2538 ± 0.0013"
    assert with_error(18.25381, np.nan, 3) == "18.254"
    assert (with_error(240 / 11, 3e-9, 3), with_error(85, 1e-10, 3)) == ("21.818 ± 0.001", "85.000 ± 0.001")
    assert with_error(10335838.0, 420, -3) == "10336000 ± 1000"
    assert with_error(1.2346344e10, 2e4, -6) == "1.2346e10 ± 0.0001e10"
    assert with_error(-1.2346344e13, 2.61e10, -9) == "-1.2346e13 ± 0.0027e13"
    assert with_error(1.23456e-12, 2e-15, 16) == "1.2346e-12 ± 0.0020e-12"


def drawn(content, folder):
    """Every figure of a study, or the remark in its place, by name."""
    subjects = study_subjects(Featured(findings(content, folder)))
    return {subject.name: subject.figure for subject in subjects}


def legend_of(figure):
    box = figure.legends[0]
    return {
        text.get_text(): to_hex(line.get_color()) for text, line in zip(box.get_texts(), box.get_lines(), strict=True)
    }


def test_methods_are_drawn_where_they_differ_and_ringing_shows(tmp_path):
    figures = drawn(EXAMPLES / "warming-plate.yaml", tmp_path)
    figure, _ = figures["methods"]()
    assert "t = 10 s" in figure.axes[0].get_title().replace("\n", " ")
    assert max(abs(line.get_ydata()).max() for line in figure.axes[1].lines) > 20
    figure, caption = next(draw for name, draw in figures.items() if name.startswith("profiles-"))()
    assert "overshoots" in caption and max(max(line.get_ydata()) for line in figure.axes[0].lines) > 101


def test_every_solved_method_is_compared_in_one_colour(tmp_path):
    """The explicit step is too long for all but the coarsest grid."""
    figures = drawn(EXAMPLES / "aluminium-bar.yaml", tmp_path)
    names = ("methods", "error-against-spacing", "error-against-time", "against-resolution", "solve-time")
    legends = [legend_of(figures[name]()[0]) for name in names]
    colours = [{method: own[method] for method in ("explicit", "implicit", "crank-nicolson")} for own in legends]
    assert colours == [colours[0]] * len(names) and len(set(colours[0].values())) == 3


def test_agreement_is_said_and_not_drawn(tmp_path):
    figures = drawn(study(sweep={"material": ["steel", "oak"]}, method=["direct", "auto"], resolution=[4, 8]), tmp_path)
    assert figures["materials"]().startswith("All 2 materials give the same temperatures")
    assert figures["methods"]().startswith("All 2 methods")
    assert figures["against-resolution"]().startswith("All the grids")


@pytest.mark.slow
def test_a_response_is_at_the_nominal_value_of_the_other_parameter_for_all_materials(tmp_path):
    content = study(
        parameters={"d": "2 m", "hot": 30},
        domain={"x": [0, "d"]},
        boundaries={"left": {"temperature": "hot"}, "right": {"temperature": 0}},
        materials={"n": {"conductivity": 5}},
        sweep={"material": ["m", "n"], "d": [1, 2, 4], "hot": [10, 30, 50]},
        answers={"loss": {"heat_flow": "left"}},
    )
    figures = drawn(content, tmp_path)
    [axes] = figures["against-parameter-1"]()[0].axes
    assert (axes.get_xlabel(), axes.get_ylabel(), len(axes.containers)) == ("d (m)", "loss (W/m²)", 2)
    assert np.array([line.get_ydata() for line in axes.lines]) == pytest.approx(np.outer([1, 5], [30, 15, 7.5]))
    assert figures["parameter-map"]()[0].axes[0].images[0].get_array().data == pytest.approx(
        np.outer([10, 30, 50], [1, 0.5, 0.25])
    )


def test_slices_pass_through_the_hottest_point(tmp_path):
    spot = "exp(-((x - 1.5)^2 + (y - 0.25)^2 + (z - 0.75)^2)/0.01)"
    keys = {"domain": {**PLATE, "z": [0, 1]}, "source": spot, "boundaries": {"others": {"temperature": 0}}}
    view = View(outcome(tmp_path, resolution=16, **keys))
    assert dict(plane.cut for plane in view.planes) == {"x": 1.5, "y": 0.25, "z": 0.75}


def test_a_slender_body_gets_a_close_up_and_no_labels_overlap(tmp_path):
    roof = Featured(findings(EXAMPLES / "roof-bridge.yaml", tmp_path)).featured
    assert planes.close_up(View(roof))[0].axes[0].get_xlim()[1] < 0.3 * roof.case.problem.domain["x"][1]
    crowded = {f"station{n}": {"x": 1 + n / 100, "y": 0.5} for n in range(8)}
    view = View(outcome(tmp_path, domain=PLATE, boundaries={"others": {"temperature": "x*y"}}, stations=crowded))
    assert planes.close_up(view) is None
    texts = planes.contours(view)[0].axes[0].texts
    assert {*crowded, "1"} <= {text.get_text() for text in texts}
    assert not any(a.overlaps(b) for a, b in combinations([text.get_window_extent() for text in texts], 2))


def test_a_surface_s_colours_reach_as_far_as_its_heights(tmp_path):
    sides = {"top": {"temperature": 100}, "others": {"temperature": 0}}
    figure, _ = surface(View(outcome(tmp_path, domain=PLATE, boundaries=sides, resolution=4)))
    [facets] = figure.axes[0].collections
    assert facets.get_clim() == figure.axes[0].get_zlim() == (0, 100) and facets.get_array().max() > 95


@pytest.mark.parametrize("time", [{}, {"initial": 0, "time": {"end": 50, "save": [1, 50]}}])
@pytest.mark.slow
def test_a_contact_is_drawn_as_a_jump(tmp_path, time):
    regions = [{"name": "a", "x": [0, 1]}, {"name": "b", "x": [1, 2]}]
    sides = {"left": {"temperature": 3}, "right": {"temperature": 0}, "others": "insulated"}
    keys = {"domain": PLATE, "regions": regions, "contacts": [{"between": ["a", "b"], "resistance": 1}], **time}
    solved = outcome(tmp_path, boundaries=sides, resolution=4, **keys)
    line = curves.profiles(View(solved, frame=1))[0].axes[0].lines[-1]
    assert line.get_xydata()[2:4] == pytest.approx(np.array([[1, 2], [1, 1]]), abs=1e-4)
    assert sum(bool(subject.draw(tmp_path)) for subject in case_subjects(solved)) >= 4


@pytest.mark.slow
def test_samples_get_histograms_and_sensitivities(tmp_path):
    asked = {"samples": 32, "sensitivity": True, "parameters": {"a": {"uniform": [0, 1]}, "b": {"uniform": [0, 1]}}}
    sides = {"left": {"temperature": "a"}, "right": {"temperature": "b"}}
    content = study(
        parameters={"a": 0, "b": 0}, boundaries=sides, stations={"end": {"x": 0}}, uncertain=asked, errors=False
    )
    figures = drawn(content, tmp_path)
    assert figures["histograms"]()[0].axes[0].patches[0].get_data().values.sum() == 32
    alone_a, alone_b, *_ = (bar.get_width() for bar in figures["sensitivity"]()[0].axes[0].patches)
    assert alone_a > 0.5 and alone_b == pytest.approx(0)


def test_a_fit_shows_its_readings_and_residuals_and_its_headline_the_standard_error(tmp_path):
    choice = Featured(findings(EXAMPLES / "fitted-rod.yaml", tmp_path))
    first = study_subjects(choice)[0]
    overlay, residuals, *_ = first.figure()[0].axes
    assert first.name == "readings" and overlay.lines[0].get_ydata()[0] == 41.2
    assert 0 < abs(residuals.lines[0].get_ydata()).max() < 0.06
    assert headline(choice).startswith("alpha = 97.0") and "standard error" in headline(choice)
