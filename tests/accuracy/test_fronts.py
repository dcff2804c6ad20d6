"""Values that a melting node can pin, so that all the grids agree on them, against Neumann's solution."""

import math

import numpy as np
import pytest
from hard.nonlinear import neumann
from hard.problem import material
from scipy.optimize import brentq
from scipy.special import erf
from support import findings, solve, study

ICE = {"conductivity": 2.2, "density": 920, "specific_heat": 2100}
LATENT = 334_000


def water(melting_point, **keys):
    """Water at its melting point, which is cooled from the left, on three grids and no others."""
    melting = {"temperature": melting_point, "latent_heat": LATENT}
    given = {"domain": {"x": [0, 0.1]}, "initial": melting_point, "initial_phase": "liquid", "errors": False}
    return study(ICE | {"melting": melting}, resolution=[20, 40, 80], **given, **keys)


def by_name(outcome, row=-1):
    columns = outcome.quantities.columns
    return {one.name: (outcome.quantities.values[row, i], outcome.errors[row, i]) for i, one in enumerate(columns)}


def assert_bounded(outcome, truths, widest, row=-1):
    found = by_name(outcome, row)
    for name, true in truths.items():
        value, error = found[name]
        assert abs(value - true) <= error < widest[name], name


@pytest.mark.parametrize("melting_point", [0, 28])
def test_a_front_on_a_node_of_every_grid_keeps_its_error_in_all_that_is_read_there(melting_point):
    rate = brentq(lambda rate: rate * math.exp(rate**2) * erf(rate) - 21_000 / LATENT / math.sqrt(math.pi), 0.01, 1)
    depth = 2 * math.sqrt(2.2 / 920 / 2100 * 9000)
    warmth = 10 * erf(0.035 / depth) / erf(rate)
    answers = {
        "front": {"isotherm": melting_point, "from": {"x": 0}, "to": {"x": 0.1}},
        "twice": "2*front",
        "rise": f"p - {melting_point} + 10",
    }
    keys = {"time": {"end": 9000, "save": [9000]}, "stations": {"p": {"x": 0.035}}, "answers": answers}
    boundaries = {"left": {"temperature": melting_point - 10}, "right": "insulated"}
    *coarser, finest = findings(water(melting_point, boundaries=boundaries, **keys)).solved
    assert all(by_name(outcome)["front"][0] == pytest.approx(0.035, abs=1e-12) for outcome in (*coarser, finest))
    truths = {"front": rate * depth, "twice": 2 * rate * depth, "rise": warmth}
    assert_bounded(finest, truths, {"front": 0.002, "twice": 0.004, "rise": 0.3})


def test_a_film_on_a_node_that_is_freezing_has_the_error_of_that_node():
    """The ice is far thinner than a cell, and so thin that it conducts as if steady: s/h + s²/2k = ΔT·t/ρL."""
    boundaries = {"left": {"convection": {"h": 10, "ambient": -5}}, "right": "insulated"}
    answers = {"q": {"heat_flow": "left"}, "front": {"isotherm": 5, "from": {"x": 0}, "to": {"x": 0.1}}}
    finest = findings(
        water(5, boundaries=boundaries, time={"end": 7200, "save": [1800, 7200]}, answers=answers)
    ).solved[-1]
    thickness = brentq(lambda s: s / 10 + s**2 / 4.4 - 10 * 1800 / 920 / LATENT, 0, 1)
    flow = -10 / (1 / 10 + thickness / 2.2)
    assert_bounded(finest, {"q": flow, "x_min": flow, "front": thickness}, {"q": 2, "x_min": 2, "front": 0.002}, 0)


def test_a_wall_in_front_of_a_node_that_is_freezing_has_the_error_of_that_node():
    """The wall holds next to no heat, so it is at once steady between its held face and the node."""
    wall = {"materials": {"wall": material(0.1, 1e-3)}, "regions": [{"material": "wall", "x": [0, 0.01]}]}
    keys = {"time": {"end": 1800, "save": [1800]}, "stations": {"inside": {"x": 0.005}}}
    boundaries = {"left": {"temperature": -10}, "right": "insulated"}
    finest = findings(water(0, boundaries=boundaries, **wall, **keys)).solved[-1]
    thickness = brentq(lambda s: s / 10 + s**2 / 4.4 - 10 * 1800 / 920 / LATENT, 0, 1)
    assert_bounded(finest, {"inside": -10 + 10 * 0.05 / (0.1 + thickness / 2.2)}, {"inside": 0.2})


def test_what_no_front_has_touched_has_no_error_of_a_front():
    problem = neumann("", 5, -0.5, 1, 40, (0.1,))
    keys = {"stations": {"wall": {"x": 0}, "far": {"x": 39}}, "answers": {"span": "wall - far", "top": {"max": "body"}}}
    finest = findings(problem.study | keys).solved[-1]
    found = by_name(finest)
    errors = [found[name][1] for name in ("wall", "far", "span", "top")]
    of_solver, of_front = finest.quantities.solver_error[0, 0], finest.quantities.front_error[0, -1]
    assert max(errors) <= 2.01 * of_solver < of_front


@pytest.mark.parametrize("start", [0, -0.003])
def test_a_station_just_ahead_of_a_front_among_triangles_keeps_its_error(start):
    """The cubic dips there, on every grid, and is cut off at the initial temperature."""
    problem = neumann("", 8, start, 1, 3, tuple(np.linspace(0.3, 1, 15).round(3).tolist()))
    keys = problem.study | {"answers": {}, "errors": False, "domain": {"x": [0, 3], "y": [0, 0.6]}}
    keys["regions"] = [{"material": "m", "circle": {"centre": [2, 0.3], "radius": 0.15}}]
    keys["boundaries"] |= {"others": "insulated"}
    keys["sweep"] |= {"resolution": [12, 24, 48]}
    places = np.linspace(0.3, 0.55, 11).tolist()
    keys["stations"] = {f"s{number}": {"x": x, "y": 0.03} for number, x in enumerate(places)}
    finest = findings(keys).solved[-1]
    values, errors = (table[:, : len(places)] for table in (finest.quantities.values, finest.errors))
    true = np.array([[problem.field(x, t) for x in places] for t in finest.times])
    assert not (abs(values - true) > errors).any()
    fronts = [3 * problem.truth("answers", "share", t) for t in finest.times]
    is_just_ahead = (abs(np.subtract.outer(fronts, places)) < 3 / 48) & (values <= 0)
    assert is_just_ahead.sum() > 5 and np.nanmin(errors[is_just_ahead]) > 0.02


def test_a_flow_through_a_side_that_has_just_passed_the_melting_point_is_bounded():
    melts = material(1, melting={"temperature": 0, "latent_heat": 2})
    boundaries = {"left": {"temperature": "where(t < 0.1, -1, 0.05)"}, "right": {"temperature": -1}}
    keys = {"boundaries": boundaries, "initial": -1, "time": {"end": 0.4, "save": [0.2, 0.3, 0.4]}, "errors": False}
    finest = findings(study(melts, resolution=[4, 8, 16], **keys)).solved[-1]
    true = solve(material=melts, resolution=800, **keys).heat_flow.values[0]
    [left] = [index for index, column in enumerate(finest.quantities.columns) if column.name == "x_min"]
    assert (abs(finest.quantities.values[:, left] - true) <= finest.errors[:, left]).all()


def test_a_front_that_a_contact_feeds_is_seen_inside_its_node():
    wall = {"materials": {"wall": material(1, 0.1)}, "regions": [{"material": "wall", "x": [0, 0.2]}]}
    keys = {
        "material": material(1, melting={"temperature": 0, "latent_heat": 1.5}),
        "contacts": [{"between": ["wall", "m"], "resistance": 0.025}],
        "boundaries": {"left": {"convection": {"h": 7, "ambient": -1}}, "right": "insulated"},
        "initial": 0.02,
        "time": {"end": 0.009, "save": [0.009]},
        "stations": {"s": {"x": 0.02}},
        "errors": False,
    }
    finest = findings(study(resolution=[10, 20, 40], **wall, **keys)).solved[-1]
    true = solve(resolution=1000, **wall, **keys).temperature.item()
    assert_bounded(finest, {"s": true}, {"s": 0.1})


def test_a_fit_to_a_front_s_place_says_why_it_cannot_move():
    keys = water(0, boundaries={"left": {"temperature": -10}, "right": "insulated"}, time={"end": 9000})
    keys["materials"]["m"]["melting"]["latent_heat"] = "L"
    keys["sweep"]["resolution"] = 20
    keys |= {"parameters": {"L": 3e5}, "fit": {"L": [1e5, 6e5]}}
    keys |= {"answers": {"front": {"isotherm": 0, "from": {"x": 0}, "to": {"x": 0.1}}}}
    keys |= {"measured": {"front": {"time": [3000, 6000, 9000], "value": [0.0205, 0.029, 0.0355]}}}
    [outcome] = findings(keys).solved
    assert "`melted`" in outcome.found["L"].note


def test_a_steady_body_that_is_partly_molten_keeps_its_exact_values():
    melts = material(1, melting={"temperature": 30, "latent_heat": 1}, liquid={"conductivity": 0.3})
    boundaries = {"left": {"temperature": 60}, "right": {"convection": {"h": 2, "ambient": 0}}}
    found = by_name(findings(study(melts, resolution=[20, 40, 80], boundaries=boundaries)).solved[-1])
    flow, error = found["x_min"]
    assert flow == pytest.approx((0.3 * 30 + 30) / 1.5, abs=error) and error < 1e-6


@pytest.mark.parametrize("when", [0.3, 0.45, 0.6, 0.75, 0.9])
def test_the_time_that_a_front_takes_to_a_depth_is_bounded(when):
    problem = neumann("", 6, -0.3, 0.7, 12, (0.25, 0.5, 1))
    line = {"isotherm": 0, "from": {"x": 0}, "to": {"x": 12}}
    arrival = {"time_to": "front", "reaches": float(12 * problem.truth("answers", "share", when))}
    finest = findings(problem.study | {"answers": {"front": line, "arrival": arrival}}).solved[-1]
    assert_bounded(finest, {"arrival": when}, {"arrival": 0.3 * when})


def test_the_error_of_a_flow_falls_with_the_spacing_where_a_side_is_just_at_the_melting_point():
    melts = material(1, melting={"temperature": 0, "latent_heat": 2})
    boundaries = {"left": {"temperature": "sin(10*pi*t)"}, "right": {"temperature": -1}}
    keys = {"boundaries": boundaries, "initial": -1, "time": {"end": 0.1, "save": [0.05, 0.1]}, "errors": False}
    coarse, fine = (findings(study(melts, resolution=[n, 2 * n, 4 * n], **keys)).solved[-1] for n in (40, 160))
    assert by_name(fine)["x_min"][1] < 0.6 * by_name(coarse)["x_min"][1]


@pytest.mark.slow
def test_a_search_is_not_stopped_by_a_jump_that_only_the_grid_makes():
    """The time at which a station warms leaps as a node finishes melting. Neumann's wall is at 24.805."""
    wax = {"conductivity": 10, "density": 1000, "specific_heat": 1000}
    keys = {"domain": {"x": [0, 0.1]}, "initial": -5, "time": {"end": 80, "save": [20, 40, 60, 80]}}
    keys |= {"parameters": {"wall": 20}, "boundaries": {"left": {"temperature": "wall"}, "right": {"temperature": -5}}}
    keys |= {"stations": {"s": {"x": 0.0113}}, "answers": {"when": {"time_to": "s", "reaches": 0.5}}}
    keys |= {"find": {"parameter": "wall", "between": [2, 90], "where": "when", "equals": 60}}
    content = study(wax | {"melting": {"temperature": 0, "latent_heat": 2e5}}, **keys)
    del content["sweep"]["resolution"]
    assert_bounded(findings(content).solved[-1], {"wall": 24.805}, {"wall": 4})


def test_a_front_that_has_come_to_rest_between_two_nodes_may_be_half_a_cell_off():
    """The liquid conducts its 0.709 degrees away as the flux 1.901 + 0.589·x that the source and the far side set."""
    wax = material(1, melting={"temperature": 0, "latent_heat": 18.8}, liquid={"conductivity": 0.27})
    keys = {
        "boundaries": {"left": {"temperature": 0.709}, "right": {"flux": -2.49}},
        "source": 0.589,
        "initial": -0.462,
    }
    keys |= {"time": {"end": 30, "save": [20, 30]}, "answers": {"share": {"melted": "body"}}, "errors": False}
    depth = brentq(lambda x: 0.27 * 0.709 - 1.901 * x - 0.589 * x**2 / 2, 0, 1)
    assert_bounded(findings(study(wax, resolution=[10, 20, 40], **keys)).solved[-1], {"share": depth}, {"share": 0.05})


def test_so_may_one_that_lingers_within_the_first_node():
    """Nearly all the heat passes through the melt, so little of it is latent."""
    wax = material(1, melting={"temperature": 0, "latent_heat": 2})
    keys = {"boundaries": {"left": {"flux": 0.541}, "right": {"temperature": -1.02}}, "source": 0.995, "initial": -0.06}
    keys |= {"time": {"end": 0.6, "save": [0.3, 0.6]}, "answers": {"share": {"melted": "body"}}, "errors": False}
    true = solve(material=wax, resolution=640, **keys).answer_value.values[0, -1]
    assert_bounded(findings(study(wax, resolution=[5, 10, 20], **keys)).solved[-1], {"share": true}, {"share": 0.05})
