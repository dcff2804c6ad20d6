"""Results that were damaged after their run."""

import os
import pickle

import numpy as np
import pytest
from support import study, write

import heatsweep
from heatsweep.cli.plot import PlotRequest, plot_figures
from heatsweep.pipeline.planning.execution import Execution
from heatsweep.pipeline.planning.loading import load_studies
from heatsweep.pipeline.planning.plan import plan_run
from heatsweep.pipeline.planning.workspace import VERDICT, Workspace
from heatsweep.report.page.index import write_index
from heatsweep.results.datasets.reading import open_case
from heatsweep.results.folders.archive import write_archive
from heatsweep.results.folders.credits import Credits
from heatsweep.results.folders.summary import Summary

REMEDY = "is damaged. Delete it, and run the study again"


def plan_again(folder):
    [plan] = plan_run(load_studies([folder / "s.yaml"]), Workspace(folder / "results"), Execution())
    return plan


def spoil_field(path, name):
    """Zeros within the field, with the file's size and time kept."""
    with open_case(path) as file:
        values = file[name][...].tobytes()
    status, content = path.stat(), path.read_bytes()
    start = content.index(values) + len(values) // 2
    path.write_bytes(content[:start] + bytes(16) + content[start + 16 :])
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_any_result_that_is_cut_short_is_noticed_and_solves_nothing(solved, tmp_path):
    solved(study(figures=True))()
    folder = tmp_path / "results" / "s"
    summary = Summary.read(folder)
    assert plan_again(tmp_path).token == summary.token
    results = [path for path in folder.rglob("*.*") if not {"cases", "references", "by-case"} & {*path.parts}]
    assert {".csv", ".md", ".nc", ".html", ".png", ".yaml"} <= {path.suffix for path in results}
    for path in set(results) - {folder / "summary.json"}:
        content = path.read_bytes()
        path.write_bytes(content[:-1])
        assert summary.spoilt_files(folder) == [path]
        path.write_bytes(content)

    write(folder / "stations.csv", "")
    with pytest.raises(heatsweep.ResultsError, match="Run the study again"):
        write_archive(folder, tmp_path / "s.zip", Credits())
    plan = plan_again(tmp_path)
    assert plan.token != summary.token and plan.jobs == []


@pytest.mark.parametrize("length", [0, 40, 1000, None])
def test_an_index_that_is_cut_short_makes_way_for_a_new_one(solved, tmp_path, length):
    solved(study())()
    index, verdict = tmp_path / "results" / "index.html", Workspace(tmp_path / "results").root / VERDICT
    write_index(index)
    verdict.touch()
    index.write_bytes(index.read_bytes()[:length])
    plan_again(tmp_path)
    assert index.exists() == verdict.exists() == (length is None)


def test_every_reader_of_a_damaged_field_gives_the_remedy_and_it_works(solved, tmp_path):
    solved(study(source=1, errors=False))()
    folder = tmp_path / "results" / "s"
    [path] = folder.glob("cases/*.nc")
    spoil_field(path, "u")
    with heatsweep.open_results(folder) as results:
        dataset = results["m_auto_10"]
        assert np.isfinite(dataset.qx).all()
        for read in (
            lambda: dataset.u[3].item(),
            dataset.load,
            lambda: plot_figures(PlotRequest(path, out=tmp_path / "plots")),
            lambda: write_archive(folder, tmp_path / "s.zip", Credits()),
        ):
            with pytest.raises(heatsweep.ResultsError, match=REMEDY):
                read()
    path.unlink()
    assert plan_again(tmp_path).pending == 1


def test_a_figure_of_a_damaged_field_gives_the_remedy(solved, tmp_path):
    sides = {"left": {"temperature": "y"}, "others": {"temperature": 0}}
    gather = solved(study(domain={"x": [0, 1], "y": [0, 1]}, boundaries=sides, source=1, errors=False, figures=True))
    spoil_field(next(tmp_path.glob("results/s/cases/*.nc")), "qx")
    gather()
    assert any(REMEDY in warning for warning in Summary.read(tmp_path / "results" / "s").warnings)


def test_a_dataset_that_does_not_open_gives_the_remedy(solved, tmp_path):
    solved(study())()
    write(tmp_path / "results" / "s" / "sweep.nc", "")
    with heatsweep.open_results(tmp_path / "results" / "s") as results, pytest.raises(ValueError, match=REMEDY):
        results.sweep.load()


def test_sound_fields_still_behave_as_xarray_s_own(solved, tmp_path):
    solved(study())()
    with heatsweep.open_results(tmp_path / "results" / "s") as results:
        dataset = results["m_auto_10"]
        assert dataset.u[[7, 2]].values == pytest.approx([0.7, 0.2])
        assert pickle.loads(pickle.dumps(dataset)).u[::-5].values == pytest.approx([1, 0.5, 0])
        dataset.u[0] = 5
        assert dataset.u[:2].values == pytest.approx([5, 0.1])
