"""by-case/: the folders' names, and what planning does to the files in them."""

import os
from pathlib import Path
from urllib.parse import unquote

import pytest
import xarray as xr
from in_process import run_here, solve_jobs
from support import UNIT, load, rows, study, write

import heatsweep
from heatsweep.pipeline.jobs import case_jobs
from heatsweep.pipeline.planning.execution import Execution
from heatsweep.pipeline.planning.loading import load_studies
from heatsweep.pipeline.planning.manifest import description_of
from heatsweep.pipeline.planning.naming import case_job_id
from heatsweep.pipeline.planning.plan import plan_run
from heatsweep.pipeline.planning.workspace import Workspace
from heatsweep.problem.cases.folders import case_folder

FOLDER = "by-case/material~m/method~auto/resolution~10"


def test_the_folders_spell_the_sweep_columns_as_the_table_does(tmp_path):
    names = ["a/b %41", "..", "銅 {x}"]
    content = study(
        materials=dict.fromkeys(names, UNIT),
        parameters={"folder": 1, "file": 1},
        sweep={"material": names, "folder": [800, -1e-7], "file": [0.5]},
        source="folder*file",
        errors=False,
    )
    run_here(write(tmp_path / "s.yaml", content), cwd=tmp_path)
    table = rows(tmp_path / "results/s/cases.csv")
    assert [row["folder_"] for row in table] == [case.folder for case in load(content).cases]
    for row in table:
        parts = [unquote(part).split("~") for part in row["folder_"].split("/")[1:]]
        assert parts == [[key, row[key]] for key in ("material", "method", "resolution", "file_parameter", "folder")]
        field = tmp_path / "results/s" / row["folder_"] / "field.nc"
        assert field.resolve() == tmp_path / "results/s" / row["file"]


def test_long_labels_give_folders_and_jobs_that_fit_and_still_differ():
    labels = {"material": "é" * 300, "method": "auto", "resolution": "accuracy 1%"}
    labels |= {f"parameter{number}": 1 / 3 for number in range(100)}
    folders = [case_folder(labels | change) for change in ({}, {"parameter99": 0.5}, {"material": "é" * 301})]
    jobs = [case_job_id("s", folder) for folder in folders]
    assert len(set(folders)) == len(set(jobs)) == 3
    assert all(len(path.encode()) < 900 for path in folders)
    assert all(len(part.encode()) < 256 for folder in folders for part in folder.split("/"))
    assert all(len(job.encode()) < 256 and "%" not in job for job in jobs)


@pytest.fixture(params=["links", "copies"])
def field_after(request, tmp_path, monkeypatch):
    """Runs a study, and gives the time and the middle value of one case's field.nc."""

    def refuse(*_):
        raise PermissionError("this file system has no links")

    if request.param == "copies":
        monkeypatch.setattr(Path, "symlink_to", refuse)

    def run(**keys):
        run_here(write(tmp_path / "s.yaml", study(errors=False, **keys)), cwd=tmp_path)
        field = tmp_path / "results/s" / FOLDER / "field.nc"
        assert field.is_symlink() == (request.param == "links")
        return os.lstat(field).st_mtime_ns, round(xr.load_dataset(field).u.values[5], 9)

    return run


def test_a_field_is_new_exactly_when_its_case_is(field_after):
    first = field_after()
    assert field_after(title="Other", stations={"q": {"x": 0.1}}, resolution=[10, 20]) == first
    heated = field_after(source=8)
    back = field_after()  # whose dataset is still there
    assert first[0] < heated[0] < back[0]
    assert (first[1], heated[1], back[1]) == (0.5, 1.5, 0.5)


def test_nothing_stale_is_left_beside_a_field_and_nothing_of_the_user_s_is_lost(tmp_path):
    folder = tmp_path / "results/s" / FOLDER

    def left_after(content):
        solve_jobs(write(tmp_path / "s.yaml", content), Workspace(tmp_path / "results"))
        return {file.name for file in folder.glob("[!.]*")}

    content = study(stations={"p": {"x": 0.3}}, errors=False)
    run_here(write(tmp_path / "s.yaml", content), cwd=tmp_path)
    (folder / ".case.json").write_bytes(description_of(load(content).cases[0]))
    case_jobs.write_station_table(folder / "stations.csv")
    case_jobs.draw_figure(folder / "profiles.svg")
    write(folder / "mine.txt", "")
    [row] = rows(folder / "stations.csv")
    assert float(row["p"]) == pytest.approx(0.3)

    made = {"field.nc", "stations.csv", "stations.md", "profiles.svg", "mine.txt"}
    assert left_after(content | {"title": "Other"}) == made
    assert left_after(study(stations={"p": {"x": 0.4}}, errors=False)) == {"field.nc", "mine.txt"}
    assert left_after(study(resolution=20, errors=False)) == {"mine.txt"}


def test_a_study_does_not_start_from_a_field_that_the_same_run_replaces(tmp_path):
    run_here(write(tmp_path / "s.yaml", study(errors=False)), cwd=tmp_path)
    later = study(initial={"file": f"results/s/{FOLDER}/field.nc"}, time={"end": 1}, errors=False)
    paths = [write(tmp_path / "s.yaml", study(source=1, errors=False)), write(tmp_path / "later.yaml", later)]
    with pytest.raises(heatsweep.ResultsError, match="Run s by itself first"):
        plan_run(load_studies(paths), Workspace(tmp_path / "results"), Execution())
    run_here(paths[0], cwd=tmp_path)
    assert [plan.pending for plan in plan_run(load_studies(paths), Workspace(tmp_path / "results"), Execution())] == [
        0,
        1,
    ]
