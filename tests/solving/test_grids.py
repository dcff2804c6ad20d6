"""The grids that heatsweep chooses, and the reference series."""

from itertools import pairwise

import numpy as np
import pytest
from support import EXAMPLES, UNIT, findings, load, study

from heatsweep.mesh.tensor.grid import TensorGrid

PLATE = {"x": [0, 1], "y": [0, 1]}
SHALLOW = {"initial": 0, "time": {"end": 1e-6, "save": [1e-6]}}
NOTCHED = {
    "domain": PLATE,
    "regions": [{"name": "notch", "x": [0.43, 1], "y": [0.57, 1], "surface": {"temperature": 1}}],
    "boundaries": {"left": {"temperature": 0}, "others": "insulated"},
}
FOIL = {
    "materials": {"foil": UNIT | {"conductivity": 50}},
    "regions": [{"material": "foil", "x": [0, 0.001]}],
    "initial": 0,
    "time": {"end": 0.1, "save": [0.1]},
}


def by_default(**keys):
    content = study(**keys)
    del content["sweep"]["resolution"]
    return content


def nodes(content):
    """By case and axis."""
    return [[axis.nodes for axis in TensorGrid.of(case.problem, case.mesh_spec).axes] for case in load(content).cases]


def is_even(along):
    return np.allclose(np.diff(along), np.diff(along)[0])


@pytest.mark.parametrize(
    "content",
    [by_default(**keys) for keys in (SHALLOW, NOTCHED, FOIL, FOIL | {"grid": "even"})]
    + [study(**NOTCHED, grid="graded", resolution=[12, 24, 48])],
)
def test_each_grid_halves_every_cell_of_the_one_before(content):
    for coarse, fine in pairwise(nodes(content)):
        for few, many in zip(coarse, fine, strict=True):
            assert many[::2] == pytest.approx(few, abs=1e-14)
            assert (np.diff(many) > 0).all()


def test_default_grids_stay_even_where_that_serves_or_is_asked_for():
    assert [len(x) for [x] in nodes(by_default(source=1))] == [21, 41, 81]
    assert all(is_even(x) for [x] in nodes(by_default(**SHALLOW, grid="even")))
    assert not any(is_even(x) for [x] in nodes(by_default(**SHALLOW)))


def test_a_typed_resolution_is_graded_only_on_request():
    assert nodes(study(**SHALLOW, resolution=24))[0][0] == pytest.approx(np.linspace(0, 1, 25))
    assert nodes(study(**SHALLOW, resolution=24, grid="graded"))[0][0][1] < 1e-3


def test_grading_restores_second_order_at_a_corner():
    orders = [
        findings(study(**NOTCHED, resolution=[28, 56, 112], grid=grid, errors=False)).series[0].fit.order[0, -1]
        for grid in ("even", "graded")
    ]
    assert orders == pytest.approx([4 / 3, 2], abs=0.1)


def test_an_explicit_method_keeps_plain_grids_where_finer_cells_would_cost_it_dearly():
    assert [x[1] for [x] in nodes(by_default(**FOIL, method="explicit"))] == pytest.approx([0.001] * 3)


def test_every_value_of_the_aluminium_bar_gets_an_estimate_that_bounds_its_error():
    found = findings(EXAMPLES / "aluminium-bar.yaml")
    assert len(found.solved) > 3
    for outcome in found.solved:
        x, k = [point["x"] for point in outcome.case.stations.values()], np.pi * (np.arange(400) + 0.5)
        exact = (200 / k * np.exp(-0.00104 * np.outer(outcome.times, k**2))) @ np.sin(np.outer(k, x))
        assert (outcome.scope == "total").all()
        assert (abs(outcome.temperature - exact) <= outcome.estimate).all()


def test_references_are_no_cases_and_are_planned_only_where_they_are_needed_and_wanted():
    lone = load(study(source=1, resolution=7))
    assert (len(lone.cases), len(lone.references)) == (1, 4)
    assert not load(study(source=1, errors=False)).references
    assert not load(study(source=1, resolution=[10, 20, 40])).references


def test_a_dear_reference_is_solved_only_on_request():
    many = {"parameters": {"q": 1}, "source": "q", "sweep": {"q": {"from": 1, "to": 2, "count": 200}}}
    loaded = load(study(**many))
    assert not loaded.references and "not cheap" in loaded.warnings[0]
    assert len(load(study(**many, errors=True)).references) == 3 * 200  # the case itself is the fourth level


def test_a_slanted_jump_widens_the_estimate():
    """The source fills a disc, so the flow out is its area."""
    keys = {"domain": PLATE, "boundaries": {"others": {"temperature": 0}}, "answers": {"q": {"heat_flow": "body"}}}
    for radius in (0.11, 0.173, 0.25, 0.31):
        source = f"where((x - 0.47)^2 + (y - 0.52)^2 < {radius}^2, 1, 0)"
        for outcome in findings(by_default(**keys, source=source)).solved:
            assert abs(outcome.quantities.values[0, -1] + np.pi * radius**2) <= outcome.errors[0, -1] < radius**2
