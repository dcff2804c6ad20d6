"""The jobs, called directly."""

import pytest
from support import rows, study

import heatsweep
from heatsweep.pipeline.jobs import tables_job
from heatsweep.pipeline.jobs.summary import unused_case_files
from heatsweep.results.folders.summary import Summary


@pytest.mark.parametrize("error", [IndexError, KeyError, RuntimeError])
def test_a_fault_in_gathering_costs_no_dataset(solved, tmp_path, monkeypatch, error):
    def fail(*_):
        raise error("ours")

    gather, folder = solved(study()), tmp_path / "results" / "s"
    monkeypatch.setattr(tables_job, "read_outcome", fail)
    gather()
    assert f"unexpected {error.__name__}" in rows(folder / "cases.csv")[0]["reason"]
    assert len(list(folder.glob("cases/*.nc"))) == 1
    assert unused_case_files(folder, Summary.read(folder)) == []


def test_an_unreadable_dataset_is_set_aside_whole(solved, tmp_path):
    gather, folder = solved(study(resolution=9000, errors=False)), tmp_path / "results" / "s"
    [file] = folder.glob("cases/*.nc")
    damaged = file.read_bytes()[:120_000] + bytes(50) + file.read_bytes()[120_050:]
    file.write_bytes(damaged)
    gather()
    assert "unreadable" in rows(folder / "cases.csv")[0]["reason"]
    assert [kept.read_bytes() for kept in folder.glob("*/*.nc")] == [damaged]
    assert not file.exists()


@pytest.mark.parametrize(
    ("name", "column"),
    [
        *((name, name) for name in ("boundary_length", "case_length", "material_length", "max", "space", "items", "e")),
        *((name, f"{name}_parameter") for name in ("temperature", "time_step", "case", "station", "save")),
    ],
)
@pytest.mark.sampled
def test_a_parameter_s_name_never_collides_with_ours(solved, tmp_path, name, column):
    sides = {"others": {"temperature": f"max(0*x, {name})"}}
    solved(study(boundaries=sides, parameters={name: 1}, sweep={name: [2, 3]}, stations={"p": {"x": 0.5}}))()
    table = rows(tmp_path / "results" / "s" / "stations.csv")
    assert [(row[column], float(row["temperature"])) for row in table] == [(n, pytest.approx(int(n))) for n in "23"]
    with heatsweep.open_results(tmp_path / "results" / "s") as results:
        assert results.sweep.temperature.sel({column: 3}).item() == pytest.approx(3)
