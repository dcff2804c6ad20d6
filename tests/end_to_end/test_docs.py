"""The manual's examples, run as a reader would."""

import doctest
import inspect
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from in_process import cli_here, run_here
from support import EXAMPLES, ROOT, load

import heatsweep
from heatsweep.api.results import Results
from heatsweep.problem.library import LIBRARY
from heatsweep.solvers.catalogue import method_names
from heatsweep.study.parsing.schema import json_schema

PAGES = [ROOT / "README.md", ROOT / "config" / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(yaml|console|python|snakemake)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def squeezed(text):
    return " ".join(text.split())


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    """A block that starts with a file name is saved under it. Each line after a command must be in its output."""
    shutil.copytree(ROOT / "config", tmp_path / "config")
    options = {"cwd": tmp_path, "capture_output": True, "text": True}
    options["env"] = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    printed = ""
    for language, text in BLOCK.findall(page.read_text()):
        if language == "python":
            done = subprocess.run([sys.executable, "-c", text], **options)
            assert done.returncode == 0 and "Empty DataFrame" not in done.stdout, done.stderr
        elif language == "console":
            for line, *expected in (step.splitlines() for step in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]):
                done = subprocess.run(line, shell=True, **options)
                assert done.returncode == 0, done.stderr
                assert [part for part in expected if squeezed(part) not in squeezed(done.stdout)] == [], done.stdout
                printed += done.stdout
        elif named := re.match(r"# (\S+\.yaml|Snakefile)\n", text):
            (tmp_path / named[1]).write_text(text)
        elif language == "yaml":
            assert heatsweep.solve(load(text).cases[0]).energy_imbalance < 1e-7
    reports = "".join(report.read_text().replace("<small>", "") for report in tmp_path.glob("results/*/report.html"))
    assert [value for value in re.findall(r"[\d.]+ ± [\d.]+", page.read_text()) if value not in reports + printed] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            assert anchor in [
                h.lower().replace(" ", "-") for h in re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            ]


def test_the_lists_are_those_of_the_code():
    pages = runpy.run_path(ROOT / "docs" / "generate.py")["pages"]()
    assert [path.name for path, text in pages.items() if path.read_text() != text] == [], "run `make docs`"
    schema, listed = json_schema(method_names()), "".join(pages.values())
    keys = {key for part in [schema, *schema["$defs"].values()] for key in part.get("properties", ())}
    assert [name for name in keys | set(LIBRARY) if f"`{name}`" not in listed] == []


def test_the_gallery_and_the_readme_have_every_example():
    shipped = sorted(path.stem for path in EXAMPLES.glob("*.yaml"))
    assert sorted(re.findall(r"gallery/([\w-]+)\.png", (ROOT / "docs" / "gallery.md").read_text())) == shipped
    assert f"All {len(shipped)} examples" in (ROOT / "README.md").read_text()


@pytest.mark.slow
def test_the_examples_of_the_public_functions_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli_here("init", "rod", "--from", "unit-rod", cwd=tmp_path)
    run_here("rod.yaml", cwd=tmp_path)
    functions = [name for name in heatsweep.__all__ if inspect.isfunction(getattr(heatsweep, name))]
    assert [name for name in functions if ">>>" not in getattr(heatsweep, name).__doc__] == []
    assert doctest.testmod(heatsweep).failed == 0


def test_the_examples_of_the_results_run():
    text = "\n\n".join(inspect.getdoc(part) for part in (Results, Results.fields, Results.table, Results.plot))
    examples = doctest.DocTestParser().get_doctest(text, {"heatsweep": heatsweep}, "Results", None, 0)
    outcome = doctest.DocTestRunner().run(examples)
    assert outcome.attempted > 4 and outcome.failed == 0


def test_the_paths_in_the_architecture_exist():
    text = (ROOT / "docs" / "architecture.md").read_text()
    package = ROOT / "src" / "heatsweep"
    paths = re.findall(r"`([a-z_]+/[a-z_/]*(?:\.py)?)`", text)
    assert paths
    assert [path for path in paths if not (ROOT / path).exists() and not list(package.glob(f"**/{path}"))] == []
