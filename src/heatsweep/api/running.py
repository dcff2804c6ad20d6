"""Solves or runs a whole study for a caller in Python, who hears of trouble by exceptions and warnings."""

import subprocess
import sys
import warnings
from pathlib import Path

from heatsweep.api.results import Results
from heatsweep.api.stores import FolderStore, MemoryStore
from heatsweep.errors import ResultsError, SolveError
from heatsweep.pipeline.jobs.summary import current_summary
from heatsweep.pipeline.planning.loading import load_studies
from heatsweep.pipeline.planning.workspace import CURRENT, Workspace
from heatsweep.problem.cases.study import Study
from heatsweep.report.common.text import by_reason
from heatsweep.solving.in_memory import solve_study

_BAD_INPUT = 2  # the command's exit status


def solve_whole(study: Study, threads: int) -> Results:
    solved = solve_study(study, threads)
    if not solved.findings.solved:
        reasons = by_reason(solved.reasons("failed") | solved.reasons("skipped"))
        raise SolveError("\n".join(["no case could be solved.", *reasons]))
    unmet = [str(verdict) for verdict in solved.findings.verdicts if not verdict.is_met]
    _warn(solved.reasons("failed"), unmet, solved.warnings)
    return Results(MemoryStore(solved))


def run_pipeline(path: Path, out: Path, cores: int | None) -> Results:
    """Run the command in a process of its own, since Snakemake takes over the signals and the working directory."""
    options = [f"--out={out}", f"--cores={'all' if cores is None else cores}"]
    command = [sys.executable, "-P", "-m", "heatsweep", "run", *options, str(path.absolute())]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        try:
            said = process.communicate()[1].decode(errors="replace").strip()
        except KeyboardInterrupt:  # a notebook interrupts this process alone
            process.terminate()
            process.communicate()
            raise
    if process.returncode == _BAD_INPUT:
        load_studies([path])  # which raises StudyError, with its faults, if the study is the cause
        raise ResultsError(said)
    workspace = Workspace(out)
    plans = [plan for plan in workspace.read_plans(CURRENT) if plan.name == path.stem]
    summary = current_summary(workspace, plans[0]) if plans else None
    if summary is None or (process.returncode and summary.succeeded):
        raise SolveError(f"the run of {path} did not finish.\n{said}")
    if not summary.cases:
        raise SolveError("\n".join(["no case could be solved.", *by_reason(summary.failed)]))
    _warn(summary.failed, summary.unmet, summary.warnings)
    return Results(FolderStore(out / path.stem))


def _warn(failed: dict[str, str], unmet: list[str], others: list[str]) -> None:
    for line in (*(f"failed: {one}" for one in by_reason(failed)), *(f"unmet: {one}" for one in unmet), *others):
        warnings.warn(line, stacklevel=4)  # at the caller of `heatsweep.solve` or `heatsweep.run`
