"""How arrays are read, refused, keyed and archived."""

import runpy
import shutil

import numpy as np
import pytest
import xarray as xr
from in_process import cli_here
from support import ROOT, UNIT, cli, flows, lone_case, solve, study, write

import heatsweep
from heatsweep.problem.cases.stored import case_json
from heatsweep.results import netcdf
from heatsweep.solving.keys import case_key
from heatsweep.study.parsing import limits

PLATE = {"domain": {"x": [0, 0.4], "y": [0, 0.3]}, "boundaries": {"others": {"temperature": 0}}}
K = np.arange(1.0, 13).reshape(3, 4)


def labelled(values=K, **attrs):
    coordinates = {"y": [0.05, 0.15, 0.25], "x": [0.05, 0.15, 0.25, 0.35]}
    return xr.DataArray(values, coordinates, ("y", "x"), "k", attrs)


def saved(array, folder):
    if isinstance(array, np.ndarray):
        np.save(folder / "k.npy", array)
        return {"file": str(folder / "k.npy")}
    array.to_netcdf(folder / "k.nc")
    return {"file": str(folder / "k.nc")}


def conductivity(given, **keys):
    return lone_case(material={"conductivity": given}, **(PLATE | keys)).problem.material.conductivity[0]


def in_millimetres(array):
    return array.assign_coords({axis: (axis, np.float32(1000 * array[axis]), {"units": "mm"}) for axis in "xy"})


@pytest.mark.parametrize(
    "array",
    [
        K,
        np.asfortranarray(K).astype(">i4"),
        labelled(),
        labelled().T,
        labelled()[::-1, [2, 0, 3, 1]],
        labelled().rename(x="X"),
        labelled().expand_dims("time"),
        in_millimetres(labelled(K / 100, units="W cm-1 K-1")),
    ],
)
def test_every_form_of_an_array_reads_alike(array, tmp_path):
    for given in (array, saved(array, tmp_path)):
        read = conductivity(given)
        np.testing.assert_allclose(read.values.array, K)
        np.testing.assert_allclose(read.axes[1].breaks, [0, 0.1, 0.2, 0.3, 0.4], atol=1e-15)


def test_uneven_pixels_take_their_bounds_or_fill_the_domain(tmp_path):
    array = xr.DataArray([1.0, 2, 4], {"x": [0.05, 0.2, 0.65]}, name="k")
    assert flows(solve(material={"conductivity": array}))["x_max"] == pytest.approx(1 / (0.1 + 0.2 / 2 + 0.7 / 4))
    moved = array.assign_coords(x=[0.1, 0.3, 0.8])
    assert "half way" in heatsweep.load_study(study({"conductivity": moved})).warnings[0]
    bounded = moved.to_dataset().assign(ends=(("x", "end"), [[0, 0.25], [0.25, 0.5], [0.5, 1]]))
    bounded.x.attrs["bounds"] = "ends"
    field = solve(material={"conductivity": saved(bounded, tmp_path)})
    assert flows(field)["x_max"] == pytest.approx(1 / (0.25 + 0.25 / 2 + 0.5 / 4))


def test_an_initial_array_is_converted_to_the_study_s_scale(tmp_path):
    start = saved(labelled(K + 273.15, units="K").rename("u"), tmp_path)
    field = solve(domain=PLATE["domain"], boundaries={"others": "insulated"}, initial=start, time={"end": 1})
    np.testing.assert_allclose(field.u[-1], K.mean(), rtol=1e-5)


def test_an_array_need_cover_only_its_region():
    region = {"x": [0, 0.2], "source": labelled()[:, :2]}
    assert -solve(regions=[region], **PLATE).total_heat_flow == pytest.approx(K[:, :2].sum() / 100)


SAMPLES = xr.concat([labelled(), labelled(2 * K)], "sample").assign_coords(sample=[10, 20])
REFUSED = [
    (np.where(K == 7, np.nan, K), {}, r"1 NaN.*\[y, x\] = \[1, 2\]"),
    (K - 1, {}, r"must be positive, not 0, at the index \[y, x\] = \[0, 0\]"),
    (K[0], {}, r"shape \(4,\).*indexed \[y, x\]"),
    (K[:0], {}, "is empty"),
    (K + 1j, {}, "real numbers"),
    (K.astype(object), {}, "never unpickled"),
    (K, {"select": {"sample": 1}}, "no named dimensions"),
    (K, {"column": 2}, "does not go with an array"),
    (labelled().drop_vars("x"), {}, "no coordinates along 'x'"),
    (labelled().assign_coords(x=[0, 0.1, 0.1, 0.4]), {}, "same position twice"),
    (labelled()[:, :3], {}, "covers x from 0 to 0.3 m, but is needed from 0 to 0.4 m"),
    (labelled().rename(x="lon"), {}, "dimension 'lon'"),
    (labelled(units="W/m/K"), {"unit": "W/cm/K"}, "attribute says W/m/K, but `unit` says"),
    (labelled(units="kg"), {}, "kg"),
    (xr.Dataset({"k": labelled(), "c": labelled()}), {}, "variables k, c. Choose one"),
    (labelled(), {"variable": "kk"}, "unknown variable 'kk'"),
    (SAMPLES, {}, "select: {sample: ...}"),
    (SAMPLES, {"select": {"sample": 1}}, "no sample = 1. They run from 10 to 20"),
]


@pytest.mark.parametrize(("array", "keys", "message"), REFUSED)
def test_a_faulty_array_is_refused(array, keys, message, tmp_path):
    with pytest.raises(heatsweep.StudyError, match=message):
        conductivity(saved(array, tmp_path) | keys)


def test_an_array_is_refused_where_it_has_no_meaning(tmp_path):
    given = saved(K[0], tmp_path)
    as_power = {"boundaries": {"top": {"power": given}, "others": "insulated"}, "initial": 0, "time": {"end": 1}}
    for keys in ({"exact": given}, {"boundaries": {"others": {"flux": given}}}, {"tables": {"a": given}}, as_power):
        with pytest.raises(heatsweep.StudyError, match=r"cannot be an array|not an array"):
            lone_case(**(PLATE | keys))


def test_too_large_an_array_is_refused_by_its_header(tmp_path):
    with netcdf.create(tmp_path / "k.nc") as file:  # which holds no values, so is small
        for axis in "xy":
            file.createDimension(axis, 1_000_000)
        file.createVariable("k", "f8", ("y", "x"), chunksizes=(10, 10))
    with pytest.raises(heatsweep.StudyError, match=f"limit of {limits.ARRAY_VALUES:,}"):
        conductivity({"file": str(tmp_path / "k.nc")})


FIND = {
    "answers": {"top": {"max": "body"}},
    "find": {"parameter": "q", "between": [1, 1e5], "where": "top", "equals": 1},
}


def sampled(given, samples, **keys):
    material = {"conductivity": {**given, "select": {"sample": "n"}}}
    return study(material, parameters={"n": 10, "q": 1}, source="q", sweep={"n": samples}, **PLATE, **keys)


@pytest.mark.parametrize("keys", [{}, FIND], ids=["plain", "find"])
def test_a_key_covers_only_the_slice_that_its_case_reads(keys, tmp_path):
    def keys_with(array):
        cases = heatsweep.load_study(sampled(saved(array, tmp_path), [10, 20], errors=False, **keys)).cases
        return list(map(case_key, cases))

    first, second = keys_with(SAMPLES)
    assert keys_with(SAMPLES.reindex(sample=[5, 10, 20], fill_value=1)) == [first, second]
    edited = keys_with(SAMPLES.where(SAMPLES != 24, 25))
    assert edited[0] == first and edited[1] != second


def test_a_search_reads_an_array_from_python():
    plain, found = (heatsweep.solve(sampled({"value": SAMPLES}, [20], errors=False, **keys)) for keys in ({}, FIND))
    per_watt, reached = (results.fields().u.squeeze() for results in (plain, found))
    np.testing.assert_allclose(reached / reached.max(), per_watt / per_watt.max(), atol=1e-6)
    assert reached.max() == pytest.approx(1, abs=0.05)


@pytest.mark.slow
def test_arrays_and_long_tables_stay_out_of_the_json_and_go_into_the_archive(tmp_path):
    times = np.linspace(0, 1, 3000)
    np.savetxt(tmp_path / "air.csv", np.c_[times, times**2], delimiter=",", header="time,air", comments="")
    saved(np.random.default_rng(0).uniform(1, 2, (40, 40)), tmp_path)
    content = study(
        {**UNIT, "conductivity": {"file": "k.npy"}},
        domain=PLATE["domain"],
        boundaries={"others": {"temperature": {"file": "air.csv"}}},
        initial=0,
        time={"end": 0.01, "save": [0.005, 0.01]},
        resolution=[4, 8],
        errors=False,
    )
    path = write(tmp_path / "plate.yaml", content)
    assert len(case_json(heatsweep.load_study(path).cases[0])) < 5000
    cli("run", path, "--cores", 1, cwd=tmp_path)  # whose jobs have only the digests
    cli_here("archive", "results/plate", "--output", "plate.zip", cwd=tmp_path)
    for name in ("k.npy", "air.csv"):
        (tmp_path / name).unlink()
    cli_here("verify", "--rerun", "plate.zip", cwd=tmp_path)
    with heatsweep.open_results(tmp_path / "plate.zip") as results:
        fields = results.fields(resolution="8").squeeze(drop=True)
        assert fields.conductivity.dims == ("y", "x") and fields.u.dims == ("t", "y", "x")
        assert 1 < fields.conductivity.min() < fields.conductivity.max() < 2


def test_the_example_makes_its_own_arrays(tmp_path):
    shutil.copytree(ROOT / "examples" / "random-fields", tmp_path, dirs_exist_ok=True)
    example = runpy.run_path(str(tmp_path / "training_set.py"))
    example["write_conductivities"](tmp_path / "k.nc")
    [case] = heatsweep.load_study(tmp_path / "fields.yaml", parameters={"n": 499}).cases
    field, k = heatsweep.solve(case), example["random_conductivity"](499)
    np.testing.assert_allclose(field.conductivity[1:-1, 1:-1], (k[1:, 1:] + k[1:, :-1] + k[:-1, 1:] + k[:-1, :-1]) / 4)
    assert field.total_heat_flow == pytest.approx(-1)


def test_an_array_that_may_lie_elsewhere_than_was_meant_is_warned_of():
    in_region = study(regions=[{"x": [0.2, 0.4], "source": np.ones(4)}])
    assert "spans the whole domain" in heatsweep.load_study(in_region).warnings[0]
    in_millimetres = xr.DataArray(np.ones(40), coords={"x": np.arange(40.0)})
    too_wide = study(domain={"x": [0, 0.04]}, source=in_millimetres)
    assert "within one of its 40 intervals" in heatsweep.load_study(too_wide).warnings[0]
