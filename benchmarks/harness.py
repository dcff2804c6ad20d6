"""Runs each side in a process of its own, and prints Markdown tables."""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.problems import Study

HERE = Path(__file__).parent
WORK = HERE.parent / ".bench"
PEERS = {
    "devito": ["devito==4.8.23"],
    "fipy": ["fipy==4.0.3", "pyamg==5.3.0"],
    "py-pde": ["py-pde==0.59.0"],
    "ngsolve": ["ngsolve==6.2.2608"],
}


@dataclass
class Measured:
    seconds: float
    megabytes: float  # the peak of the largest process
    extra: dict[str, float]
    field: Any = None


def python_for(peer: str) -> str:
    """SciPy and pyamg are heatsweep's own dependencies. The other peers pin theirs, so each gets an environment."""
    if peer not in PEERS:
        return sys.executable
    home = WORK / peer
    if not (home / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        subprocess.run([home / "bin" / "python", "-m", "pip", "install", "--quiet", *PEERS[peer]], check=True)
        (home / "ready").touch()
    return str(home / "bin" / "python")


def timed(*command: Any, status: int = 0, **options: Any) -> Measured:
    WORK.mkdir(exist_ok=True)
    watched = [sys.executable, HERE / "sides" / "watch.py", WORK / "usage.json", *command]
    done = subprocess.run(list(map(str, watched)), capture_output=True, text=True, **options)
    if done.returncode != status:
        sys.exit(f"{command} failed:\n{(done.stdout + done.stderr)[-3000:]}")
    seconds, megabytes = json.loads((WORK / "usage.json").read_text())
    return Measured(seconds, megabytes, {})


def side(name: str, threads: int, **task: Any) -> Measured:
    """A side times itself, after a small run that compiles whatever it needs."""
    counts = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS")
    env = {**os.environ, **dict.fromkeys(counts, str(threads)), "DEVITO_LANGUAGE": "openmp", "DEVITO_LOGGING": "ERROR"}
    env |= {"OMP_PROC_BIND": "close", "OMP_PLACES": "cores"} if name == "devito" else {}
    env["PYTHONPATH"] = str(HERE.parent)
    module = f"benchmarks.sides.with_{name.replace('-', '_')}"
    whole = timed(python_for(name), "-m", module, json.dumps(task), WORK / "answer.npz", env=env)
    with np.load(WORK / "answer.npz") as answer:
        extra = {key: float(answer[key]) for key in answer.files if key != "field"}
        return Measured(extra.pop("seconds"), whole.megabytes, extra, answer["field"])


def write_study(study: Study, name: str = "study") -> Path:
    WORK.mkdir(exist_ok=True)
    (WORK / f"{name}.yaml").write_text(json.dumps(study))
    return WORK / f"{name}.yaml"


def ours(study: Study, threads: int = 1, **options: Any) -> Measured:
    return side("heatsweep", threads, study=str(write_study(study)), **options)


def in_turns(*sides: Callable[[], Measured]) -> list[Measured]:
    """The best of each over two rounds, since a shared machine has slow spells."""
    first, second = ([measure() for measure in sides] for _ in range(2))
    return [min(pair, key=lambda measured: measured.seconds) for pair in zip(first, second, strict=True)]


def comparison(title: str) -> None:
    columns = ("heatsweep (s)", "peer (s)", "times faster", "answers differ by", "`check` says (s)")
    heading(title, "work", "peer", "threads", *columns)


def compare(work: str, peer: str, own: Measured, other: Measured, within: float, threads: int = 1) -> None:
    """Prints a row of a `comparison`. Answers that disagree end the run."""
    field = own.field
    if field.shape == other.field.shape:
        apart = float(abs(field - other.field).max())
    else:
        centres = (field[1:, 1:] + field[1:, :-1] + field[:-1, 1:] + field[:-1, :-1]) / 4
        apart = float(np.sqrt(np.mean((centres - other.field) ** 2)))
    estimate = own.extra["estimated_seconds"] if threads == 1 else ""
    row(work, peer, threads, own.seconds, other.seconds, other.seconds / own.seconds, f"{apart:.0e}", estimate)
    if not apart <= within:
        sys.exit(f"The answers differ by more than {within:g}.")


def heading(title: str, *columns: str) -> None:
    print(f"\n## {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print(
        "|",
        " | ".join(f"{float(f'{cell:.3g}'):g}" if isinstance(cell, float) else str(cell) for cell in cells),
        "|",
        flush=True,
    )
