"""Composites, cut-outs, patches and curved bodies against closed forms."""

import numpy as np
import pytest
from scipy.special import erf
from support import STEADY_METHODS, TRANSIENT_METHODS, UNIT, flows, load, solve, study

import heatsweep

PLATE = {"x": [0, 1], "y": [0, 1]}
ACROSS = {"x_min": {"temperature": 0}, "x_max": {"temperature": 1}, "others": "insulated"}


@pytest.mark.parametrize("domain", [{"x": [0, 1]}, PLATE, {**PLATE, "z": [0, 1]}])
@pytest.mark.parametrize("resolution", [1, 7, 30])
@pytest.mark.parametrize("conductivity", [1e-6, 1e6])
def test_a_thin_layer_at_a_huge_contrast_keeps_its_resistance(conductivity, resolution, domain):
    layer = {
        "materials": {"foil": {"conductivity": conductivity}},
        "regions": [{"material": "foil", "x": [0.4, 0.4001]}],
    }
    result = solve(domain=domain, boundaries=ACROSS, resolution=resolution, **layer)
    flux = 1 / (0.9999 + 1e-4 / conductivity)
    assert flows(result)["x_max"] == pytest.approx(flux, rel=1e-7)
    assert result.u.sel(x=0.4).values == pytest.approx(0.4 * flux, abs=1e-8)
    assert result.qx.values == pytest.approx(-flux, rel=1e-4)


@pytest.mark.parametrize("method", TRANSIENT_METHODS)
def test_two_bodies_in_contact_meet_at_the_mean_of_their_effusivities(method):
    """Their diffusivities are equal, so a solver that used those alone would find 50."""
    result = solve(
        materials={"heavy": {"conductivity": 9, "density": 9, "specific_heat": 1}},
        domain={"x": [-1, 1]},
        regions=[{"material": "heavy", "x": [0, 1], "initial": 100}],
        initial=0,
        boundaries={"others": "insulated"},
        time={"end": 0.01, "save": [0.01]},
        method=method,
        resolution=200,
    )
    x = result.x.values
    assert result.u.values[0] == pytest.approx(90 + np.where(x < 0, 90, 10) * erf(x / 0.2), abs=0.05)
    assert result.energy_imbalance < 1e-9


@pytest.mark.parametrize("method", STEADY_METHODS)
def test_a_cut_out_is_a_shorter_body(method):
    film = {"convection": {"h": 3, "ambient": 7}}
    keys = {"source": "1 + y", "resolution": {"spacing": 0.125}, "method": method, "solver": {"tolerance": 1e-10}}
    held = {"left": {"temperature": "y"}, "top": {"flux": 2}}
    short = solve(
        domain={"x": [0, 0.5], "y": [0, 1]}, boundaries={**held, "right": film, "others": "insulated"}, **keys
    )
    halves = [{"name": "air", "x": [0.5, 1], "y": span, "surface": film} for span in ([0, 0.5], [0.5, 1])]
    cut = solve(
        domain=PLATE, regions=halves, boundaries={**held, "right": {"temperature": 99}, "others": "insulated"}, **keys
    )
    for name in ("u", "qx", "qy"):
        assert cut[name].values[:, :5] == pytest.approx(short[name].values, abs=1e-8)
        assert np.isnan(cut[name].values[:, 5:]).all()
    assert flows(cut)["air"] == pytest.approx(flows(short)["x_max"])
    assert flows(cut)["x_max"] == 0
    assert cut.mean_temperature == pytest.approx(short.mean_temperature)


def test_a_slot_one_cell_wide_parts_the_body():
    slot = {"name": "slot", "x": [0.5, 0.51], "surface": "insulated"}
    assert solve(regions=[slot], resolution=4).u.values == pytest.approx([0, 0, 0, 1, 1, 1])


def test_a_region_s_source_replaces_the_study_s():
    regions = [{"x": [0.13, 0.37], "source": 100}]
    result = solve(domain=PLATE, source=1, regions=regions, boundaries={"others": {"temperature": 0}})
    assert sum(flows(result).values()) == pytest.approx(-(24 + 0.76))


def test_later_patches_lie_over_earlier_ones():
    patches = [{"flux": 1}, {"x": [0.11, 0.63], "flux": 10}, {"x": [0.5, 0.7], "insulated": True}]
    result = solve(domain=PLATE, boundaries={"top": patches, "others": {"temperature": 0}})
    assert flows(result)["y_max"] == pytest.approx(0.11 + 3.9 + 0.3)
    assert sum(flows(result).values()) == pytest.approx(0, abs=1e-12)


def test_fixed_sides_that_meet_share_their_mean():
    result = solve(domain=PLATE, boundaries={"top": {"temperature": 100}, "others": {"temperature": 20}})
    assert result.u.values[[-1, -1, 0], [0, -1, 0]].tolist() == [60, 60, 20]


def test_heat_flows_at_fixed_corners_go_to_the_right_side():
    result = solve(domain=PLATE, boundaries={"others": {"temperature": "3*x + y"}}, resolution="4x7")
    assert flows(result) == pytest.approx({"x_min": -3, "x_max": 3, "y_min": -1, "y_max": 1})


def test_a_moving_fixed_node_s_own_heat_counts_in_its_flow():
    boundaries = {"others": {"temperature": "x^2 + 2*t"}}
    result = solve(initial="x^2", boundaries=boundaries, time={"end": 1, "save": [0, 1]}, resolution=4)
    assert flows(result)["x_max"] == pytest.approx([2, 2], abs=1e-6)


@pytest.mark.parametrize(
    ("geometry", "expected"), [("cylinder", 2 * np.pi * 3 / np.log(2)), ("sphere", 4 * np.pi * 3 / (100 - 50))]
)
def test_curved_walls_pass_their_textbook_heat(geometry, expected):
    boundaries = {"r_min": {"temperature": 1}, "r_max": {"temperature": 0}}
    keys = {"geometry": geometry, "units": {"length": "mm"}, "domain": {"r": [10, 20]}, "resolution": 200}
    result = solve(material={"conductivity": "3 W/mK"}, boundaries=boundaries, **keys)
    assert flows(result)["r_min"] == pytest.approx(expected, rel=1e-5)


def test_a_gradient_is_along_the_positive_axis_in_the_study_s_units():
    boundaries = {"left": {"gradient": 2}, "right": {"temperature": 0}}
    result = solve(
        material={"conductivity": "9 W/mK"}, units={"length": "cm", "temperature": "F"}, boundaries=boundaries
    )
    assert result.u.values[0] == pytest.approx(-2)
    assert result.qx.values == pytest.approx(-1000)


def test_grids_follow_edges_and_refine():
    result = solve(resolution=4, regions=[{"x": [0.9, 1], "source": 1}], refine=[{"x": [0, 0.25], "factor": 4}])
    assert result.x.values == pytest.approx([0, 1 / 16, 2 / 16, 3 / 16, 0.25, 0.25 + 0.65 / 3, 0.25 + 1.3 / 3, 0.9, 1])


def test_a_run_continues_from_an_earlier_dataset(tmp_path):
    keys = {"material": {**UNIT, "melting": {"temperature": 0.5, "latent_heat": 1}}, "method": "implicit"}
    whole = solve(initial=0, time={"end": 0.2, "step": 0.01, "save": [0.1, 0.2]}, **keys)
    whole.isel(t=[0]).to_netcdf(tmp_path / "first.nc")
    rest = solve(initial={"file": str(tmp_path / "first.nc")}, time={"end": 0.1, "step": 0.01, "save": [0.1]}, **keys)
    assert rest.u.values[-1] == pytest.approx(whole.u.values[-1], abs=1e-8)


def test_an_earlier_dataset_is_converted_and_must_cover_the_body(tmp_path):
    solve().to_netcdf(tmp_path / "steady.nc")
    keys = {"material": {"diffusivity": "1 m2/s"}, "units": {"length": "cm", "temperature": "degF"}, "resolution": 7}
    keys |= {
        "initial": {"file": str(tmp_path / "steady.nc")},
        "boundaries": {"others": "insulated"},
        "time": {"end": 1},
    }
    result = solve(domain={"x": [0, 100]}, **keys)
    assert result.u.values[0] == pytest.approx(32 + 0.018 * result.x.values)
    with pytest.raises(heatsweep.StudyError, match="missing from the dataset at x = 1"):
        load(study(domain={"x": [0, 120]}, **keys))


@pytest.mark.parametrize("edge", [0.1, 0.1234])
def test_a_formula_that_jumps_gives_all_its_heat(edge):
    sides = {"top": {"flux": f"where(x < {edge}, 7, 0)"}, "others": {"temperature": 0}}
    result = solve(domain=PLATE, source=f"100*(y <= {edge})*(x > 0.55)", boundaries=sides, resolution=20)
    assert flows(result)["y_max"] == pytest.approx(7 * edge)
    assert sum(flows(result).values()) == pytest.approx(-45 * edge)


def test_a_conductivity_that_jumps_is_an_interface():
    result = solve(material={"conductivity": "where(x < 0.253, 1, 10)"})
    assert flows(result)["x_max"] == pytest.approx(1 / (0.253 + 0.0747))
