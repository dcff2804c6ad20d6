"""Studies written as dicts, and short ways to solve and run them."""

import csv
import json
import subprocess
import sys
import tempfile
import time
from contextlib import nullcontext
from pathlib import Path

import numpy as np

import heatsweep
from heatsweep.accuracy.findings import Findings
from heatsweep.accuracy.outcome import Outcome, read_outcome
from heatsweep.mesh.mesh import Mesh
from heatsweep.results.datasets.casefile import FileSink
from heatsweep.results.datasets.source import FileSource
from heatsweep.solvers.catalogue import method_names, methods
from heatsweep.solvers.interface.explicit import ExplicitMethod
from heatsweep.solvers.interface.method import Work
from heatsweep.solvers.linear.modes import Modes
from heatsweep.solvers.transient import auto
from heatsweep.solving.entry import solve_into
from heatsweep.solving.one_case.options import RunOptions
from heatsweep.system.system import System

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "config" / "studies"
STEADY_METHODS, TRANSIENT_METHODS = method_names(is_transient=False), method_names(is_transient=True)
EXPLICIT_METHODS = [method.name for method in methods() if isinstance(method, ExplicitMethod)]
UNIT = {"conductivity": 1, "density": 1, "specific_heat": 1}


def study(material=UNIT, method="auto", resolution=10, sweep=None, **keys):
    """A unit rod between 0 and 1 degrees, but for what is given."""
    return {
        "domain": {"x": [0, 1]},
        "boundaries": {"left": {"temperature": 0}, "right": {"temperature": 1}},
        "figures": False,
        **keys,
        "materials": {"m": material, **keys.get("materials", {})},
        "sweep": {"material": "m", "method": method, "resolution": resolution, **(sweep or {})},
    }


def write(path, content):
    path.write_text(content if isinstance(content, str) else json.dumps(content, indent=1), encoding="utf-8")
    return path


def load(content):
    if isinstance(content, Path):
        return heatsweep.load_study(content)
    with tempfile.TemporaryDirectory() as folder:
        return heatsweep.load_study(write(Path(folder) / "study.yaml", content))


def case(**keys):
    [only] = load(study(**keys)).cases
    return only


def lone_case(**keys):
    """As `case`, but quicker: no file is parsed, and no references are planned that nothing would solve."""
    [only] = heatsweep.load_study(study(**{"errors": False, **keys})).cases
    return only


def long_rod(seconds, **keys):
    """A study whose `implicit` case takes about so long on this machine. A Bessel function keeps its steps in NumPy."""
    rod = {"method": "implicit", "initial": 0, "errors": False}
    rod["boundaries"] = {"left": {"temperature": "j1(t)"}, "right": "insulated"}
    trial_steps = 5000
    trial = lone_case(**rod, time={"end": 1, "step": 1 / trial_steps})
    heatsweep.solve(trial)  # for its imports
    began = time.process_time()
    heatsweep.solve(trial)
    steps = round(trial_steps * seconds / (time.process_time() - began))
    return study(**rod | keys, time={"end": 1, "step": 1 / steps})


def system(**keys):
    only = lone_case(**keys)
    return System(Mesh.of(only.problem, only.mesh_spec))


def solve(**keys):
    return heatsweep.solve(lone_case(**keys))


def findings(content, kept=None):
    """The datasets stay in the folder `kept`, if one is given."""
    loaded, outcomes = load(content), []
    with nullcontext(kept) if kept else tempfile.TemporaryDirectory() as folder:
        for each in (*loaded.cases, *loaded.references):
            if each.skip:
                outcomes.append(Outcome(each, "skipped", each.skip))
                continue
            try:
                with FileSink(Path(folder) / f"{len(outcomes)}.nc") as sink:
                    solve_into(each, sink, RunOptions())
            except heatsweep.SolveError as error:
                if not each.sample:
                    raise
                outcomes.append(Outcome(each, "failed", str(error)))
                continue
            outcomes.append(read_outcome(each, FileSource(sink.path), sink.path.name))
    return Findings.of(loaded, outcomes[: len(loaded.cases)], outcomes[len(loaded.cases) :])


def flows(dataset):
    return dict(zip(dataset.boundary_name.values, dataset.heat_flow.values, strict=True))


def slope(sizes, errors):
    return np.polyfit(np.log(sizes), np.log(errors), 1)[0]


def command(*words):
    return [sys.executable, "-m", "heatsweep", *map(str, words)]


def cli(*words, cwd, status=0, **options):
    done = subprocess.run(command(*words), cwd=cwd, capture_output=True, text=True, **options)
    output = done.stdout + done.stderr
    assert done.returncode == status, output
    assert "Traceback" not in output
    return output


def snakemake(folder, *words, status=0):
    done = subprocess.run([sys.executable, "-m", "snakemake", *words], cwd=folder, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def stamps(folder, pattern="cases/*.nc"):
    return {file.name: file.stat().st_mtime_ns for file in folder.glob(pattern)}


def tree(folder):
    """Every file, link and folder, with all that a write would change."""
    found = {path: path.lstat() for path in (folder, *folder.rglob("*"))}
    return {path: (status.st_ino, status.st_size, status.st_mtime_ns) for path, status in found.items()}


def step_by(way, monkeypatch):
    """Makes `auto` take Esdirk, Legendre or Krylov, whatever they cost."""
    monkeypatch.setattr(auto, "_cheapest", lambda *_: (Work(0), getattr(auto, way)))
    monkeypatch.setattr(Modes, "of", lambda _: None)
