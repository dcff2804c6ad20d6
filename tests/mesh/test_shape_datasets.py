"""The datasets of bodies with shapes: their form, and runs that start from them."""

import numpy as np
import pytest
import xarray as xr
from hard.shapes import HOT, PLATE, circle
from support import UNIT, findings, solve, study

import heatsweep

WAX = {**UNIT, "melting": {"temperature": 0.3, "latent_heat": 1}}
BODY = PLATE | {
    "materials": {"wax": WAX},
    "regions": [circle(0.7, material="wax"), circle(0.3, (0.1, 0), name="pipe", surface=HOT)],
    "contacts": [{"between": ["wax", "m"], "resistance": 0.5}],
    "method": "implicit",
    "errors": False,
}
BLOCK = BODY | {"domain": PLATE["domain"] | {"z": [0, 1]}, "resolution": 6}
BLOCK["regions"] = [BODY["regions"][0] | {"z": [0, 0.5]}, BODY["regions"][1]]


def timed(end):
    return {"time": {"end": end, "step": 0.05, "save": [0, end]}}


def stored(folder, **keys):
    findings(study(**keys), folder)
    return {"file": str(folder / "0.nc")}


@pytest.mark.parametrize("body", [BODY, BLOCK], ids=["2D", "3D"])
def test_a_restart_on_the_same_grid_goes_on_as_if_unbroken(tmp_path, body):
    first = stored(tmp_path, initial=0, **timed(0.1), **body)
    resumed, unbroken = solve(initial=first, **timed(0.1), **body), solve(initial=0, **timed(0.2), **body)
    assert resumed.u.dims == ("t", *reversed(body["domain"]))
    assert 0 < unbroken.liquid_fraction.mean() < 1
    for name in ("u", "u_fitted", "liquid_fraction_fitted"):
        np.testing.assert_allclose(resumed[name][-1], unbroken[name][-1], atol=1e-6)


HOLED = {"regions": [circle(0.3, name="hole", surface="insulated")]}


@pytest.mark.parametrize(("old", "new"), [(HOLED, HOLED), ({}, HOLED), ({"regions": [circle(0.4, source=0)]}, {})])
def test_a_restart_crosses_between_grids_fitted_or_not(tmp_path, old, new):
    first = stored(
        tmp_path, initial="x + 2*y", time={"end": 1, "save": [0]}, resolution=30, errors=False, **PLATE, **old
    )
    start = solve(initial=first, resolution=17, errors=False, **timed(0.05), **PLATE, **new).isel(t=0)
    assert abs(start.u - start.x - 2 * start.y).max() < 0.005
    assert np.isnan(start.u).any() == bool(new)


def test_a_restart_needs_a_dataset_that_covers_the_body(tmp_path):
    first = stored(tmp_path, initial=0, errors=False, **timed(0.05), **PLATE, **HOLED)
    with pytest.raises(heatsweep.StudyError, match="missing from the dataset"):
        solve(initial=first, **timed(0.05), **PLATE)


def test_the_stored_triangles_restore_the_solution(tmp_path):
    """As docs/reference/results.md tells a user to."""
    from matplotlib.tri import LinearTriInterpolator, Triangulation

    dataset = xr.load_dataset(stored(tmp_path, initial=0, **timed(0.1), **BODY | {"contacts": []})["file"])
    mesh_spec = Triangulation(*dataset.fitted_points.values.T, dataset.fitted_triangles.values)
    values = LinearTriInterpolator(mesh_spec, dataset.u_fitted.values[-1])(*np.meshgrid(dataset.x, dataset.y))
    assert np.nanmax(abs(values.filled(np.nan) - dataset.u.values[-1])) < 1e-9
