"""Flux lines against the heat functions of exact solutions."""

import numpy as np
import pytest
from hard.shapes import COLD, HOT, PLATE, circle, rim
from support import findings, study

from heatsweep.report.figures.flux_lines import HeatPaths

SQUARE = {"x": [0, 1], "y": [0, 1]}
HOT_LEFT = {"left": {"temperature": 1}, "right": {"temperature": 0}, "others": "insulated"}


def flux_lines(folder, **keys):
    [outcome] = findings(study(errors=False, **keys), folder).solved
    return *HeatPaths(outcome).lines(20), outcome


def test_lines_follow_the_heat_function_at_equal_steps(tmp_path):
    sides = {"others": {"temperature": "x^2 - y^2"}}
    lines, heat, _ = flux_lines(tmp_path, domain=SQUARE, boundaries=sides, resolution=40)
    levels = [2 * line.prod(axis=1) for line in lines]
    assert max(map(np.ptp, levels)) < 0.02 * heat
    assert np.diff(sorted(map(np.mean, levels))) == pytest.approx(heat, rel=0.01)
    assert [(line[0, 0], line[-1, 1]) for line in lines] == [(1, 1)] * 20


def test_a_disc_passes_equal_heat_through_equal_rings(tmp_path):
    sides = {"z_min": {"flux": 3}, "z_max": {"convection": {"h": 2, "ambient": 0}}, "r_max": "insulated"}
    keys = {"geometry": "cylinder", "domain": {"r": [0, 1], "z": [0, 1]}, "boundaries": sides, "resolution": 50}
    lines, heat, _ = flux_lines(tmp_path, **keys)
    assert heat == pytest.approx(3 * np.pi / 20)
    assert np.diff(sorted(line[-1, 0] ** 2 for line in lines)) == pytest.approx(1 / 20, rel=0.02)


@pytest.mark.parametrize("method", ["direct", "gauss-seidel"])
def test_lines_run_from_a_hole_to_the_outside_and_share_its_heat(tmp_path, method):
    hole = {"name": "flue", "x": [0.25, 0.5], "y": [0.25, 0.75], "surface": {"temperature": 100}}
    sides = {"left": "insulated", "others": {"convection": {"h": 5, "ambient": 0}}}
    lines, heat, outcome = flux_lines(
        tmp_path, domain=SQUARE, boundaries=sides, regions=[hole], resolution=16, method=method
    )
    assert heat * len(lines) == pytest.approx(outcome.heat_flow[0, -1], rel=1e-4)
    for (x, y), *_, end in lines:
        assert max(abs(x - 0.375) / 0.125, abs(y - 0.5) / 0.25) == pytest.approx(1)
        assert end[0] == pytest.approx(1) or abs(end[1] - 0.5) == pytest.approx(0.5)


def test_lines_cross_contacts_and_bodies_whose_conductivity_varies(tmp_path):
    regions = [{"name": "insert", "material": "n", "x": [0.25, 0.5], "y": [0, 0.5]}]
    keys = {
        "materials": {"n": {"conductivity": "20 + 10*T"}},
        "contacts": [{"between": ["insert", "m"], "resistance": 0.05}],
    }
    lines, heat, outcome = flux_lines(
        tmp_path, domain=SQUARE, boundaries=HOT_LEFT, regions=regions, resolution=16, **keys
    )
    assert 20 * heat == pytest.approx(outcome.heat_flow[0, 0])
    assert np.array([line[[0, -1], 0] for line in lines]) == pytest.approx(np.array([[0, 1]] * 20))


@pytest.mark.parametrize("contact", [0, 0.3])
def test_a_round_tube_s_lines_are_evenly_spaced_radii(tmp_path, contact):
    regions = [rim(COLD), circle(0.6, material="n"), circle(0.3, name="bore", surface=HOT)]
    keys = {"materials": {"n": {"conductivity": "2 + T"}}, "contacts": [{"between": ["n", "m"], "resistance": contact}]}
    lines, heat, outcome = flux_lines(tmp_path, regions=regions, resolution=40, **PLATE, **keys)
    assert heat * len(lines) == pytest.approx(outcome.heat_flow[0, -1])
    spokes = [line @ [1, 1j] for line in lines]
    assert abs(np.array([spoke[[0, -1]] for spoke in spokes])) == pytest.approx(np.array([[0.3, 1]] * 20), abs=0.002)
    assert max(abs(np.angle(spoke / spoke[0])).max() for spoke in spokes) < 0.01
    assert np.diff(sorted(np.angle(spoke[-1]) for spoke in spokes)) == pytest.approx(2 * np.pi / 20, rel=0.03)


@pytest.mark.parametrize("regions", [[], [circle(0.15, (0.6, 0.5), material="n")]], ids=["boxes", "shapes"])
@pytest.mark.parametrize("heater", [HOT, {"flux": 5}], ids=["fixed", "flux"])
@pytest.mark.sampled
def test_no_line_crosses_an_insulated_face(tmp_path, regions, heater):
    sides = {"left": ["insulated", {"y": [0.25, 0.5], **heater}], "right": COLD, "others": "insulated"}
    keys = {"domain": SQUARE, "boundaries": sides, "regions": regions, "materials": {"n": {"conductivity": 5}}}
    [outcome] = findings(study(errors=False, resolution=8, **keys), tmp_path).solved
    lines, _ = HeatPaths(outcome).lines(200)  # so many that some meet each side of a control volume
    starts, ends = np.array([line[[0, -1]] for line in lines]).transpose(1, 2, 0)
    assert starts[0] == pytest.approx(0) and ends[0] == pytest.approx(1)
    assert starts[1].min() >= 0.25 and starts[1].max() <= 0.5


@pytest.mark.parametrize("regions", [[], [circle(0.15, (0.6, 0.5), material="n")]], ids=["boxes", "shapes"])
def test_heat_that_enters_and_leaves_at_a_corner_counts(tmp_path, regions):
    sides = {"left": HOT, "others": {"convection": {"h": 5, "ambient": 0}}}
    keys = {"domain": SQUARE, "boundaries": sides, "regions": regions, "materials": {"n": {"conductivity": 5}}}
    _, heat, outcome = flux_lines(tmp_path, resolution=8, **keys)
    assert 20 * heat == pytest.approx(outcome.heat_flow[0, 0])
