"""From command to answer, in wall time, beside a script for NGSolve that solves a wall tie."""

import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

from benchmarks import problems
from benchmarks.harness import HERE, WORK, heading, python_for, row, timed, write_study
from heatsweep.shipped import EXAMPLES

HEATSWEEP = Path(sys.executable).with_name("heatsweep")
_ROUNDS = 5


def _until_findings(*words: object) -> float:
    """The seconds from a command's start to its first value with an error."""
    began = time.perf_counter()
    with subprocess.Popen([HEATSWEEP, *map(str, words)], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout is not None
        next(line for line in process.stdout if "±".encode() in line)
        seconds = time.perf_counter() - began
        process.communicate()
    return seconds


def _after_saves(study: Path) -> float:
    """The median of the seconds from saving a watched study to its new findings."""
    copy = Path(shutil.copy(study, WORK / "watched.yaml"))
    command = [HEATSWEEP, "solve", copy, "--watch", "--format", "json"]  # which is one line for each solve
    waits = []
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout is not None
        process.stdout.readline()
        for _ in range(_ROUNDS):
            time.sleep(0.3)
            began = time.perf_counter()
            copy.write_bytes(copy.read_bytes() + b"\n")
            process.stdout.readline()
            waits.append(time.perf_counter() - began)
        process.terminate()
    return statistics.median(waits)


def run() -> None:
    tie, bar = write_study(problems.tie(), "tie"), EXAMPLES / "aluminium-bar.yaml"
    out = WORK / "results"

    def afresh(measure: Callable[[], float]) -> float:
        shutil.rmtree(out, ignore_errors=True)
        return measure()

    def whole_run() -> float:
        return timed(HEATSWEEP, "run", tie, "--out", out).seconds

    measures: dict[str, Callable[[], float]] = {
        "the script": lambda: timed(python_for("ngsolve"), HERE / "sides" / "tie_with_ngsolve.py").seconds,
        "`solve` of the tie": lambda: timed(HEATSWEEP, "solve", tie).seconds,
        "`solve` of the aluminium bar": lambda: timed(HEATSWEEP, "solve", bar).seconds,
        "`run` of the tie, to its findings": lambda: afresh(lambda: _until_findings("run", tie, "--out", out)),
        "`run` of the tie, to its report": lambda: afresh(whole_run),
        "`run` with nothing to do": whole_run,
    }
    rounds = [{name: measure() for name, measure in measures.items()} for _ in range(_ROUNDS)]
    seconds = {name: statistics.median(own[name] for own in rounds) for name in measures}
    seconds["`--watch`, from saving the tie"] = _after_saves(tie)
    seconds["`--watch`, from saving the aluminium bar"] = _after_saves(bar)
    heading(f"From command to answer, as the median of {_ROUNDS} rounds", "what", "seconds", "times the script")
    for name, own in seconds.items():
        row(name, own, own / seconds["the script"])
