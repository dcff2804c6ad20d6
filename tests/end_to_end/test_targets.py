"""Cases as Snakemake targets, and the worked example of a user's own rules."""

import re
import shutil

import pytest
from support import ROOT, cli, rows, snakemake, stamps, study, tree, write

import heatsweep

pytestmark = pytest.mark.slow
PLATE = {"domain": {"x": [0, 1], "y": [0, 1]}, "boundaries": {"left": {"temperature": "y"}, "others": "insulated"}}
ALONE = ["-s", heatsweep.SNAKEFILE, "-c2", "--config", "studies=s.yaml", "--"]
MODULE = """
import heatsweep

module thermal:
    snakefile: heatsweep.SNAKEFILE
    config: {"studies": ["s.yaml"]}
    prefix: "thermal"

use rule * from thermal as thermal_*

rule size:
    input: "thermal/results/s/by-case/material~m/method~auto/resolution~10/q~{q}/field.nc"
    output: "size-{q}.txt"
    resources: mem_mb=6400000
    shell: "echo {resources.mem_mb} > {output}"
"""


def jobs(output):
    """The number of jobs of each rule, from Snakemake's first table of them."""
    table = re.search(r"^job +count\n(.*?)^total", output, re.MULTILINE | re.DOTALL)
    return {rule: int(count) for rule, count in re.findall(r"^(\w+) +(\d+)$", table[1], re.MULTILINE)} if table else {}


def folder_of(resolution, method="auto"):
    return f"results/s/by-case/material~m/method~{method}/resolution~{resolution}"


def test_the_worked_example(tmp_path):
    shutil.copytree(ROOT / "examples" / "own-rules", tmp_path, dirs_exist_ok=True)
    snakemake(tmp_path, "-c2")
    shares = {(row["material"], row["resolution"]): float(row["share"]) for row in rows(tmp_path / "hot-shares.csv")}
    assert len(shares) == 4 and shares["copper", "16"] == 1 > 0.5 > shares["stainless-steel", "16"] > 0
    assert len(list(tmp_path.glob("results/plate/by-case/*/*/*/contours.png"))) == 1


def test_one_case_s_files_solve_that_case_alone(tmp_path):
    write(tmp_path / "s.yaml", study(resolution=[4, 8, 16], stations={"p": {"x": 0, "y": 0.25}}, **PLATE))
    targets = [f"{folder_of(8)}/{name}" for name in ("stations.md", "contours.pdf", "streamlines.svg", "surface.png")]
    assert "resolution=8" in snakemake(tmp_path, *ALONE, *targets)
    assert [name.split(".")[0] for name in stamps(tmp_path / "results/s")] == ["m_auto_8"]
    assert float(rows(tmp_path / folder_of(8) / "stations.csv")[0]["p"]) == pytest.approx(0.25)
    assert (tmp_path / targets[1]).read_bytes().startswith(b"%PDF")
    assert not (tmp_path / "results/s/cases.csv").exists()

    cli("run", "s.yaml", "--", f"{folder_of(4)}/field.nc", cwd=tmp_path)
    assert len(stamps(tmp_path / "results/s")) == 2
    assert "1 solved, 2 reused" in cli("run", "s.yaml", cwd=tmp_path)
    assert "Nothing to be done" in snakemake(tmp_path, *ALONE, *targets)


def test_a_case_that_cannot_be_had_is_refused_with_the_reason(tmp_path):
    write(tmp_path / "s.yaml", study(method="jacobi", solver={"max_iterations": 3}, errors=False))
    assert "did not converge" in snakemake(tmp_path, *ALONE, f"{folder_of(10, 'jacobi')}/field.nc", status=1)
    assert "has no case" in snakemake(tmp_path, *ALONE, f"{folder_of(11, 'jacobi')}/field.nc", status=2)


def test_a_user_s_file_is_not_taken_as_up_to_date_once_its_case_is_gone(tmp_path):
    write(tmp_path / "Snakefile", MODULE + "\nrule wanted:\n    input: 'size-1.txt'\n")
    write(tmp_path / "size-1.txt", "from an earlier run")
    write(tmp_path / "s.yaml", study(parameters={"q": 1}, source="q", sweep={"q": [2, 3]}, errors=False))
    assert "has no case" in snakemake(tmp_path, "-c2", "wanted", status=2)


def test_a_user_s_rule_reruns_exactly_when_its_case_changed(tmp_path):
    write(tmp_path / "Snakefile", MODULE)

    def edit(source="q", **keys):
        content = study(parameters={"q": 1}, source=source, errors=False, **keys)
        write(tmp_path / "s.yaml", content | {"sweep": content["sweep"] | {"q": [1, 2]}})

    def reruns(*more):
        before = stamps(tmp_path, "size-*.txt")
        reruns.output = snakemake(tmp_path, "-c2", "size-1.txt", "size-2.txt", *more)
        return sorted(name[5] for name, stamp in stamps(tmp_path, "size-*.txt").items() if before.get(name) != stamp)

    edit()
    assert reruns("thermal_all") == ["1", "2"]  # with the batch and the cases' own rules in one run
    assert {"thermal_solve": 1, "thermal_solve_case": 2}.items() <= jobs(reruns.output).items()
    assert "2 solved" in reruns.output and "±" in reruns.output
    assert (tmp_path / "size-1.txt").read_text() == "6400000\n"

    edit(title="New", stations={"s": {"x": 0.1}}, materials={"n": {"conductivity": 2}}, sweep={"material": ["m", "n"]})
    assert reruns("thermal_all") == []
    edit(source="q^2")  # which is another problem for q = 2 alone
    everything = tree(tmp_path / "thermal")
    assert reruns("-n") == [] and jobs(reruns.output)["size"] == 1 and tree(tmp_path / "thermal") == everything
    shutil.rmtree(tmp_path / ".snakemake")
    assert reruns() == ["2"]

    edit()  # back to a dataset that is still there, by a run that knows nothing of the user's rules
    cli("run", "s.yaml", "--out", "thermal/results", cwd=tmp_path)
    assert reruns() == ["2"]
    shutil.rmtree(tmp_path / ".snakemake")
    shutil.rmtree(tmp_path / "thermal/results/.heatsweep")
    assert reruns() == []


def test_tables_do_not_wait_for_figures(tmp_path):
    write(tmp_path / "s.yaml", study(figures=True))
    assert set(jobs(snakemake(tmp_path, *ALONE, "results/s/stations.csv"))) == {"solve", "sweep_tables"}
    with heatsweep.open_results(tmp_path / "results/s") as results:
        assert len(results.table("stations")) == 5
    made = stamps(tmp_path / "results/s", "*.csv")
    assert "sweep_tables" not in jobs(snakemake(tmp_path, *ALONE))
    assert stamps(tmp_path / "results/s", "*.csv") == made and (tmp_path / "results/s/figures/profiles.png").exists()
    assert "0 solved, 1 reused" in cli("run", "s.yaml", cwd=tmp_path)


def test_a_case_that_is_worth_a_job_has_its_wildcards_and_the_resources_of_solve(tmp_path):
    write(
        tmp_path / "s.yaml",
        study(method="explicit", resolution=[4, 400], initial=0, time={"end": 2}, errors=False, **PLATE),
    )
    output = cli("run", "s.yaml", "--", "-n", "--set-resources", "solve:runtime=777", cwd=tmp_path)
    assert (jobs(output)["solve"], jobs(output)["solve_case"]) == (1, 1)
    assert "method=explicit, resolution=400" in output and output.count("runtime=777,") == 2


def test_the_workflow_passes_snakemake_s_lint_and_the_manual_draws_its_rules(tmp_path):
    write(tmp_path / "s.yaml", study())
    assert "good condition" in snakemake(tmp_path, "--lint", "text", *ALONE)
    text = "".join(path.read_text() for path in ROOT.glob("workflow/rules/*.smk"))
    rules = re.findall(r"^(?:rule|checkpoint) (\w+):", text, re.MULTILINE)
    graph = re.search(r"```mermaid\n(.*?)```", (ROOT / "docs" / "reference" / "workflow.md").read_text(), re.DOTALL)[1]
    assert len(rules) > 10 and set(rules) <= set(re.findall(r"\w+", graph))


def test_remote_storage_is_refused_before_anything_is_solved(tmp_path):
    write(tmp_path / "s.yaml", study())
    options = ["--shared-fs-usage", "persistence", "sources"]
    assert "would be lost" in snakemake(tmp_path, *options, *ALONE, status=2)
    assert "would be lost" in cli("run", "s.yaml", "--", *options, cwd=tmp_path, status=2)
    assert not (tmp_path / "results").exists()
