"""Never solve twice, never serve stale."""

import os
import shutil

import pytest
from in_process import run_here
from support import ROOT, cli, rows, stamps, study, tree, write

pytestmark = pytest.mark.xdist_group("reuse")
FIRST = study(resolution=[4, 16], source=1)


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    write(folder / "s.yaml", FIRST)
    assert "2 solved, 0 reused" in cli("run", "s.yaml", cwd=folder)
    return folder


@pytest.fixture
def folder(first_run, tmp_path):
    """The study's results, in the test's own copy of all that a run of FIRST left."""
    shutil.copytree(first_run, tmp_path, symlinks=True, dirs_exist_ok=True)
    return tmp_path / "results" / "s"


@pytest.fixture
def run(tmp_path):
    def solved_by(content, *more, here=False, **options):
        """The cases that this run solved. A run `here` does without Snakemake."""
        before = stamps(tmp_path / "results" / "s")
        write(tmp_path / "s.yaml", content)
        if here:
            solved_by.output = run_here("s.yaml", cwd=tmp_path)
        else:
            solved_by.output = cli("run", "s.yaml", *more, cwd=tmp_path, **options)
        after = stamps(tmp_path / "results" / "s")
        return sorted(name.rsplit(".", 2)[0] for name in after if before.get(name) != after[name])

    return solved_by


def test_a_second_run_solves_nothing_and_writes_nothing(run, folder):
    everything = stamps(folder, "*")
    assert run(FIRST) == []
    assert stamps(folder, "*") == everything
    assert "0 solved, 2 reused" in run.output


@pytest.mark.slow
def test_only_what_is_new_is_solved(run, folder):
    assert run(study(resolution=[4, 8], source=1.0, title="New", stations={"q": {"x": 0.25}})) == ["m_auto_8"]
    assert {row["station"] for row in rows(folder / "stations.csv")} == {"q"}
    assert [row["case"] for row in rows(folder / "cases.csv")] == ["m_auto_4", "m_auto_8"]
    assert len(stamps(folder)) == 3

    assert run(study(resolution=8, source=1), "--prune") == []
    assert [row["case"] for row in rows(folder / "cases.csv")] == ["m_auto_8"]
    assert len(stamps(folder)) == 1


@pytest.mark.slow
def test_an_answer_that_the_fields_give_solves_nothing_and_references_are_reused_but_not_counted(run, tmp_path):
    folder, keys = tmp_path / "results" / "s", {"initial": 0, "time": {"end": 0.1, "save": [0.05, 0.1]}}
    assert run(study(**keys), here=True) == ["m_auto_10"]
    references = stamps(folder, "references/*.nc")
    assert references and "1 solved, 0 reused" in run.output
    asked = {"q": {"heat_flow": "right"}, "average": {"mean": "body"}}
    assert run(study(**keys, answers=asked), here=True) == []
    assert stamps(folder, "references/*.nc") == references
    table = rows(folder / "answers.csv")
    assert [(row["t"], row["answer"], row["unit"], row["error_scope"]) for row in table[:2]] == [
        ("0.05", "q", "W/m^2", "total"),
        ("0.05", "average", "degC", "total"),
    ]
    assert table[0]["error_estimate"] == rows(folder / "heat_flow.csv")[1]["error_estimate"]
    assert run(study(**keys, answers=asked | {"heat": {"total": "q"}}), here=True) == ["m_auto_10"]
    assert rows(folder / "answers.csv")[-1]["t"] == ""


@pytest.mark.slow
def test_a_changed_table_file_is_solved_again_without_any_bookkeeping(run, tmp_path):
    content = study(source={"file": "q.csv"}, stations={"p": {"x": 0.5}})
    write(tmp_path / "q.csv", "x,q\n0,8\n")
    run(content, here=True)
    shutil.rmtree(tmp_path / "results" / ".heatsweep")
    write(tmp_path / "q.csv", "x,q\n0,16\n")
    assert run(content) == ["m_auto_10"]
    assert float(rows(tmp_path / "results" / "s" / "stations.csv")[0]["temperature"]) == pytest.approx(2.5)


@pytest.mark.slow
def test_a_changed_method_solves_its_own_cases_again(run, tmp_path):
    for part in ("src", "workflow"):
        shutil.copytree(ROOT / part, tmp_path / "copy" / part)
    shutil.copy(ROOT / "environment.yml", tmp_path / "copy")
    content, env = study(method=["direct", "auto"]), {**os.environ, "PYTHONPATH": str(tmp_path / "copy" / "src")}
    run(content, here=True)
    for file in ("solvers/steady/direct.py", "report/page/page.py"):  # no result depends on the page's code
        with (tmp_path / "copy" / "src" / "heatsweep" / file).open("a") as source:
            source.write("EDITED = True\n")
    assert run(content, env=env) == ["m_direct_10"]


@pytest.mark.slow
def test_lost_and_damaged_files_are_made_again_and_only_those(run, tmp_path):
    content, folder = study(resolution=[4, 5, 6, 9000]), tmp_path / "results" / "s"
    run(content, here=True)
    deleted, cut, _, zeroed = sorted(folder.glob("cases/*.nc"))
    deleted.unlink()
    cut.write_bytes(cut.read_bytes()[:-100])
    data = zeroed.read_bytes()
    zeroed.write_bytes(data[:120_000] + bytes(50) + data[120_050:])
    assert run(content) == ["m_auto_4", "m_auto_5", "m_auto_9000"]
    assert len(list(folder.glob("damaged/*.nc"))) == 2
    assert "damaged/ holds 2 unreadable datasets" in run.output
    (folder / "tables" / "all-cases.md").unlink()
    assert run(content) == []
    assert (folder / "tables" / "all-cases.md").exists()


@pytest.mark.slow
def test_bad_input_and_a_dry_run_leave_the_results_alone(run, folder):
    everything = tree(folder.parent)
    run(FIRST, "--", "-n")
    assert "Nothing to be done" in run.output
    run(study(source="1/0"), status=2)
    run(study(source=2), "--prune", "--", "-n")
    assert "solve" in run.output
    run(study(source=2), "--", "--summary")
    assert "update pending" in run.output
    assert tree(folder.parent) == everything


@pytest.mark.slow
def test_forcing_solves_again(run, folder):
    assert run(FIRST, "--", "-nF") == []
    assert run(FIRST, "--", "-F") == ["m_auto_16", "m_auto_4"]
    assert "2 solved, 0 reused" in run.output
