"""Heat-conduction sweeps from one YAML file.

The names in `__all__` are the public interface. Every submodule is internal, and may change.
"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from heatsweep.errors import ResultsError, SolveError, StudyError
from heatsweep.shipped import WORKFLOW

if TYPE_CHECKING:
    import xarray

    from heatsweep.api.results import Results
    from heatsweep.problem.cases.case import Case
    from heatsweep.problem.cases.study import Study

__all__ = ["SNAKEFILE", "ResultsError", "SolveError", "StudyError", "load_study", "open_results", "run", "solve"]

SNAKEFILE = str(WORKFLOW / "Snakefile")
"""The workflow, for a `module` statement in a Snakefile of your own."""

# Each function imports its own code, so that a job pays only for what it uses.


def load_study(
    path: str | os.PathLike[str] | Mapping[str, Any], *, parameters: Mapping[str, float | str] | None = None
) -> "Study":
    """Read and check a study, from its file or from a mapping of its keys. Raises StudyError, which lists every fault.

    `parameters` replace values under the study's `parameters`, and any sweep of them. A number is in the parameter's
    own unit, and text such as "3 mm" may have another.

    `study.cases` holds every case of the sweep. Each has `name`, `material`, `method`, `resolution`, `parameters`,
    `folder`, which holds its Snakemake targets, and `skip`, which is None or the reason why it cannot be solved.

    >>> wall = {
    ...     "domain": {"x": [0, 0.2]},
    ...     "boundaries": {"left": {"temperature": 20}, "right": {"temperature": 0}},
    ...     "sweep": {"material": ["copper", "aluminium"], "resolution": 10},
    ... }
    >>> [case.name for case in load_study(wall).cases]
    ['copper_auto_10', 'aluminium_auto_10']
    """
    from heatsweep.solving.validation import validate

    overrides = {
        name: value if isinstance(value, str) else repr(float(value)) for name, value in (parameters or {}).items()
    }
    return validate(path if isinstance(path, Mapping) else Path(path), overrides=overrides).study


@overload
def solve(case: "Case", *, threads: int | None = None) -> "xarray.Dataset": ...


@overload
def solve(case: "Study | str | os.PathLike[str] | Mapping[str, Any]", *, threads: int | None = None) -> "Results": ...


def solve(
    case: "Case | Study | str | os.PathLike[str] | Mapping[str, Any]", *, threads: int | None = None
) -> "xarray.Dataset | Results":
    """Solve one case or a whole study, in memory and without Snakemake.

    One case gives its dataset, with its stations and answers, and their errors if it has an accuracy. It raises
    SolveError if it is skipped or fails.

    A study, or anything that `load_study` takes, gives results as `open_results` does, with the same numbers and errors
    as a run. Failed cases and unmet expectations are warnings, and SolveError is raised only if no case is solved.

    `threads` defaults to OMP_NUM_THREADS or NUMBA_NUM_THREADS, else to all cores. It never changes the result.

    >>> wall = {
    ...     "domain": {"x": [0, 0.2]},
    ...     "boundaries": {"left": {"temperature": 20}, "right": {"temperature": 0}},
    ...     "sweep": {"material": "copper", "resolution": 4},
    ... }
    >>> study = load_study(wall)
    >>> solve(study.cases[0]).u.values.round(6).tolist()
    [20.0, 15.0, 10.0, 5.0, 0.0]
    >>> bool(solve(study).sweep.error_estimate.max() < 1e-6)
    True
    """
    from heatsweep.problem.cases.case import Case
    from heatsweep.problem.cases.study import Study
    from heatsweep.threads import usable_threads

    threads = threads or usable_threads()
    if not isinstance(case, Case):
        from heatsweep.api.running import solve_whole

        return solve_whole(case if isinstance(case, Study) else load_study(case), threads)

    from heatsweep.results.datasets.memory import MemorySink
    from heatsweep.solving.entry import solve_into
    from heatsweep.solving.one_case.options import RunOptions

    sink = MemorySink()
    solve_into(case, sink, RunOptions(threads), with_values=True)
    return sink.dataset()


def run(path: str | os.PathLike[str], out: str | os.PathLike[str] = "results", cores: int | None = None) -> "Results":
    """Run the pipeline on a study file, as `heatsweep run` does, and open its results.

    What is solved already in the folder `out` is reused. `cores` is by default all of them. Failed cases and unmet
    expectations are warnings. Raises StudyError for a faulty study, ResultsError for a folder that cannot be used, and
    SolveError if the run does not finish or solves no case.

    After `heatsweep init rod --from unit-rod`:

    >>> with run("rod.yaml") as results:
    ...     results.table("cases").status.unique().tolist()
    ['ok']
    """
    from heatsweep.api.running import run_pipeline

    if not isinstance(path, str | os.PathLike):
        raise TypeError("`run` takes the path of a study's file. `solve` takes a loaded study, or a mapping")
    return run_pipeline(Path(path), Path(out), cores)


def open_results(path: str | os.PathLike[str]) -> "Results":
    """Open one study's results folder, or an archive of it. Raises ResultsError.

    `results[name]` is one case's Dataset, with its fields read on demand. `results.sweep`, `.fields()`, `.table(name)`
    and `.plot(figure)` take in the whole study.

    After `heatsweep init rod --from unit-rod` and `heatsweep run rod.yaml`:

    >>> with open_results("results/rod") as results:
    ...     results["rod_explicit_10"].u.dims
    ('t', 'x')
    """
    from heatsweep.api.results import Results
    from heatsweep.api.stores import open_store

    return Results(open_store(Path(path)))
