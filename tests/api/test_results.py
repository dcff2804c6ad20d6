"""A study's results in Python: from memory, a folder and an archive alike."""

import pickle
import runpy

import matplotlib.figure
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from in_process import cli_here, run_here
from support import ROOT, UNIT, study, write

import heatsweep
from heatsweep.results.datasets.source import FileSource

pytestmark = pytest.mark.xdist_group("api")
WARMING = study(
    domain={"x": [0, 2], "y": [0, 1]},
    boundaries={"left": {"temperature": "a"}, "others": "insulated"},
    parameters={"a": 1},
    method=["adi", "explicit"],
    resolution=[4, 16],
    sweep={"a": {"from": 0.1, "to": 0.3, "count": 3}},
    initial=0,
    time={"end": 0.1, "step": 0.01, "save": [0.05, 0.1]},  # too long a step for explicit on 16 intervals
    stations={"=p": {"x": 0.5, "y": 0.5}},
    answers={"mean": {"mean": "body"}},
)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("api")
    run_here(write(home / "s.yaml", WARMING), cwd=home)
    cli_here("archive", "results/s", "-o", "s.zip", cwd=home)
    return home


@pytest.fixture(scope="module", params=["memory", "folder", "archive"])
def results(request, home):
    if request.param == "memory":
        yield heatsweep.solve(heatsweep.load_study(home / "s.yaml"))
    else:
        with heatsweep.open_results(home / ("results/s" if request.param == "folder" else "s.zip")) as opened:
            yield opened


def test_the_numbers_are_those_of_a_run(results, home):
    with heatsweep.open_results(home / "results/s") as run:
        assert type(results) is type(run) and list(results) == list(run)
        xr.testing.assert_equal(results.sweep.drop_vars("solve_seconds"), run.sweep.drop_vars("solve_seconds"))
        assert all(results[name].equals(run[name]) for name in run)
    assert np.isfinite(results.table("answers").error_estimate).all()
    stored = pd.read_csv(home / "results/s/answers.csv")
    pd.testing.assert_frame_equal(results.table("answers"), stored)
    assert set(results.table("stations").station) == {"=p"}
    assert "9 cases solved, 3 skipped" in repr(results) and "±" in results._repr_html_()
    with pytest.raises(heatsweep.ResultsError, match="There are: answers, cases"):
        results.table("found")


def test_fields_are_selected_by_the_sweep_s_columns(results):
    fields = results.fields(resolution=16)
    assert fields.u.dims == ("material", "method", "a", "t", "y", "x") and fields.u.units == "degC"
    assert np.array_equal(fields.qx.sel({"method": "adi", "a": 0.1})[0], results["m_adi_16_a=0.1"].qx)
    assert fields.u.sel({"method": "explicit"}).isnull().all()
    picked = results.fields(material="m", method="explicit", resolution="4", a=[0.3, 0.1], t=0.1)
    assert picked.u.dims == ("a", "y", "x") and picked.u[:, 0, 0].values == pytest.approx([0.3, 0.1])
    assert results.fields(resolution=4, a=slice(0.15, None)).sizes["a"] == 2
    for selection, cause in [
        ({}, "on different grids"),
        ({"resolution": 5}, "The values are 4, 16"),
        ({"resolution": 4, "colour": 1}, "no column or axis 'colour'"),
        ({"method": "explicit", "resolution": 16}, "no selected case was solved"),
        ({"on": "coarsest"}, "or the name of a solved case"),
    ]:
        with pytest.raises(heatsweep.ResultsError, match=cause):
            results.fields(**selection)


def test_any_indexing_of_the_fields_gives_what_it_would_in_memory(results, tmp_path):
    lazy = results.fields(on="finest")
    whole = lazy.compute()
    for picks in ({"x": [5, 0, 5], "t": -1}, {"a": [2, 0], "y": slice(None, None, -3), "t": [1, 0]}, {"x": slice(0)}):
        xr.testing.assert_identical(lazy.isel(picks).compute(), whole.isel(picks))
    pickle.loads(pickle.dumps(lazy)).to_netcdf(tmp_path / "fields.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "fields.nc"), whole)
    coarse = results["m_adi_4_a=0.1"].u
    interpolated = whole.u.sel({"material": "m", "method": "adi", "resolution": "4", "a": 0.1})
    np.testing.assert_allclose(interpolated, coarse.interp(x=whole.x, y=whole.y), atol=1e-15)


def test_only_the_selected_cases_are_read(home, monkeypatch):
    with heatsweep.open_results(home / "results/s") as results:
        fields, opened, usual = results.fields(resolution=4), [], FileSource.open
        monkeypatch.setattr(FileSource, "open", lambda source: opened.append(source.path.name) or usual(source))
        fields.u.isel(method=0, a=[0, 2], t=1).load()
    assert len(opened) == 2 and all(name.startswith("m_adi_4_") for name in opened)


def test_interpolation_keeps_a_contact_s_jump_and_a_narrow_cut_out():
    """Through the contact, u = x/2 before it and (x + 1)/2 after."""
    halves = [{"name": "a", "material": "m", "x": [0, 0.5]}, {"name": "b", "material": "m", "x": [0.5, 1]}]
    contact = {"between": ["a", "b"], "conductance": 1}
    u = (
        heatsweep.solve(study(resolution=[2, 8], regions=halves, contacts=[contact], errors=False))
        .fields(on="finest")
        .u
    )
    x = u.x.values
    assert u.values[0, 0] == pytest.approx(np.tile((x + np.heaviside(x - 0.5, 0.5)) / 2, (2, 1)))

    gap = {"name": "gap", "x": [0.25, 0.5], "surface": "insulated"}
    fields = heatsweep.solve(study(resolution=[4, 16], regions=[gap], errors=False)).fields(on="finest").squeeze()
    for field in (fields.u.values, fields.qx.values):
        np.testing.assert_allclose(field[0], field[1], atol=1e-9)
    assert np.isnan(fields.u.values[0]).sum() == 3


def test_fluxes_that_may_jump_are_not_interpolated():
    layer = {"material": "copper", "y": [0.5, 1]}
    sides = {"left": {"temperature": 1}, "right": {"temperature": 0}, "others": "insulated"}
    keys = {"domain": {"x": [0, 1], "y": [0, 1]}, "boundaries": sides, "regions": [layer], "errors": False}
    results = heatsweep.solve(study(resolution=[4, 16], **keys))
    assert list(results.fields(on="finest")) == ["u"]
    assert list(results.fields(resolution=4)) == ["u", "qx", "qy", "conductivity"]


def test_odd_names_stay_what_they_are():
    keys = {"parameters": {"u": 1}, "source": "u", "sweep": {"u": [0, 8]}, "stations": {"007": {"x": 0.5}}}
    results = heatsweep.solve(study(errors=False, **keys))
    assert (
        results.fields(x=0.5).u.sel(u_parameter=8).item() == pytest.approx(1.5) == results.fields(u=8, x=0.5).u.item()
    )
    assert results.table("stations").station.tolist() == ["007", "007"]


def test_results_never_mix_two_runs(tmp_path):
    run_here(write(tmp_path / "s.yaml", study(errors=False)), cwd=tmp_path)
    with heatsweep.open_results(tmp_path / "results/s") as before:
        run_here(write(tmp_path / "s.yaml", study(errors=False, source=8)), cwd=tmp_path)
        assert before["m_auto_10"].u[5] == pytest.approx(0.5)
        for read in (lambda: before.sweep, lambda: before.table("stations"), lambda: before.plot("profiles")):
            with pytest.raises(heatsweep.ResultsError, match="has changed since"):
                read()


def test_an_archive_of_the_first_release_has_fields_tables_and_figures():
    with heatsweep.open_results(ROOT / "tests/results/format-1.zip") as results:
        assert results.fields(on="finest").u.notnull().any() and len(results.table("stations"))
        assert results.plot("profiles").axes[0].lines


def test_interpolation_follows_a_shape():
    pipe = {"name": "pipe", "circle": {"centre": [0.5, 0.5], "radius": 0.2}, "surface": {"temperature": "x"}}
    keys = {"domain": {"x": [0, 1], "y": [0, 1]}, "boundaries": {"others": {"temperature": "x"}}, "regions": [pipe]}
    u = heatsweep.solve(study(resolution=[8, 20], errors=False, **keys)).fields(on="finest").u.squeeze()
    radius = np.hypot(u.x - 0.5, u.y - 0.5)
    assert abs(u - u.x).max() < 1e-9
    assert u.where(radius < 0.17).isnull().all() and (u.notnull() | (radius < 0.2001)).all()


def test_rows_and_moving_times_get_the_dimensions_of_the_sweep_file():
    listed = [{"label": "short", "end": 1}, {"label": "long", "end": 2}]
    content = study(parameters={"end": 1}, cases=listed, initial=0, time={"end": "end"}, errors=False)
    results = heatsweep.solve(content)
    assert results.fields().u.dims == ("material", "method", "resolution", "row", "save", "x")
    assert results.fields().t.isel(save=-1).values.ravel().tolist() == [1, 2]
    assert results.fields(label="long").u.dims == ("material", "method", "resolution", "t", "x")


def test_bodies_of_different_sizes_are_not_cropped_in_silence():
    results = heatsweep.solve(study(parameters={"L": 1}, domain={"x": [0, "L"]}, sweep={"L": [1, 2]}, errors=False))
    assert results.fields(on="finest").x.max() == 2
    with pytest.warns(UserWarning, match="cover only a part of m_auto_10_L=2"):
        results.fields(on="m_auto_10_L=1")


def test_figures_are_drawn_by_name_and_into_the_caller_s_axes(results):
    name = "m_adi_4_a=0.1"
    bare = results.plot("contours", case=name, size="127x254mm", titles=False)
    assert bare.get_size_inches().tolist() == [5, 10]
    with pytest.warns(UserWarning, match="t = 0.051 was not saved, so the figure shows t = 0.05"):
        figure = results.plot("contours", case=name, time=0.051, size=(5, 3))
    assert "t = 0.05 s" in figure.axes[0].get_title() and figure.get_size_inches().tolist() == [5, 3]
    assert figure._repr_png_().startswith(b"\x89PNG")
    own = matplotlib.figure.Figure()
    left, right = own.subplots(1, 2)
    assert results.plot("histories", case=name, ax=right) is own
    assert right.lines[0].get_ydata() == pytest.approx(results[name].u.sel(x=0.5, y=0.5)) and not left.lines
    for wrong, cause in [
        ({"figure": "contour"}, "Choose from: .*contours"),
        ({"figure": "contours", "case": "a=0.1"}, "Some are .*_a=0.1$"),
        ({"figure": "contours", "case": {"a": 0.1}}, "expected a case or its name"),
        ({"figure": "contours", "time": 7}, "outside the saved times"),
        ({"figure": "contours", "case": "m_explicit_16_a=0.1"}, "cannot draw .* stab"),
    ]:
        with pytest.raises(heatsweep.ResultsError, match=cause):
            results.plot(**wrong)


def test_a_figure_of_errors_has_those_of_the_tables(results):
    drawn = np.concatenate([line.get_ydata() for line in results.plot("error-against-spacing").axes[0].lines])
    table = np.append(results.table("stations").error_estimate, results.table("answers").error_estimate)
    assert len(set(drawn) & set(table)) >= 3


def test_failures_are_warned_of_and_raise_only_when_nothing_is_left():
    keys = {"solver": {"max_iterations": 3}, "errors": False}
    with pytest.warns(UserWarning, match="failed: m_jacobi_10: .*did not converge"):
        assert list(heatsweep.solve(study(method=["jacobi", "direct"], **keys))) == ["m_direct_10"]
    with pytest.raises(heatsweep.SolveError, match="did not converge"):
        heatsweep.solve(study(method="jacobi", **keys))


def test_one_case_with_an_accuracy_has_errors_that_bound():
    keys = {"source": "pi^2*sin(pi*x)", "stations": {"p": {"x": 0.5}}, "answers": {"mean": {"mean": "body"}}}
    [case] = heatsweep.load_study(study(UNIT, resolution={"accuracy": 1e-3}, **keys)).cases
    dataset = heatsweep.solve(case)
    assert 0 < abs(dataset.temperature.item() - 1.5) <= dataset.error_estimate.item() <= 1e-3
    assert abs(dataset.answer_value.item() - 0.5 - 2 / np.pi) <= dataset.answer_error_estimate.item()
    assert (abs(dataset.heat_flow - [-1 - np.pi, 1 - np.pi]) <= dataset.heat_flow_error_estimate).all()


@pytest.mark.slow
def test_run_raises_for_a_faulty_study(tmp_path):
    with pytest.raises(heatsweep.StudyError, match="source"):
        heatsweep.run(write(tmp_path / "s.yaml", study(source="1/0")), out=tmp_path / "out")


@pytest.mark.slow
def test_the_worked_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    spread = runpy.run_path(ROOT / "examples" / "notebook.py")["spread"]
    assert (spread.sel(t=10).diff("h") > 0).all() and (tmp_path / "quench.png").stat().st_size > 10_000


def test_a_position_answers_to_its_rounded_value():
    results = heatsweep.solve(study(domain={"x": [0, 0.1]}, resolution=4, errors=False))
    assert results.fields(x=0.075).u.item() == pytest.approx(0.75)
    with pytest.raises(heatsweep.ResultsError, match=r"the nearest is 0\.075"):
        results.fields(x=0.07)
