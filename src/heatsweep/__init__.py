"""Heat-conduction sweeps from one YAML file.

The names in `__all__` are the public interface. Every submodule is internal, and may change.
"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heatsweep.errors import ResultsError, SolveError, StudyError
from heatsweep.shipped import WORKFLOW

if TYPE_CHECKING:
    import xarray

    from heatsweep.problem.cases.case import Case
    from heatsweep.problem.cases.study import Study
    from heatsweep.results.folders.results import Results

__all__ = ["SNAKEFILE", "ResultsError", "SolveError", "StudyError", "load_study", "open_results", "solve"]

SNAKEFILE = str(WORKFLOW / "Snakefile")
"""The workflow, for a `module` statement in a Snakefile of your own."""

# Each function imports its own code, so that a job pays only for what it uses.


def load_study(
    path: str | os.PathLike[str] | Mapping[str, Any], *, parameters: Mapping[str, float | str] | None = None
) -> "Study":
    """Read and check a study, from its file or from a mapping of its keys. Raises StudyError, which lists every fault.

    `parameters` replace values under the study's `parameters`, and any sweep of them. A number is in the parameter's
    own unit, and text such as "3 mm" may have another.

    `study.cases` holds every case of the sweep. Each has `name`, `material`, `method`, `resolution`, `parameters`
    and `skip`, which is None or the reason why it cannot be solved.

    >>> wall = {
    ...     "domain": {"x": [0, 0.2]},
    ...     "boundaries": {"left": {"temperature": 20}, "right": {"temperature": 0}},
    ...     "sweep": {"material": ["copper", "aluminium"], "resolution": 10},
    ... }
    >>> [case.name for case in load_study(wall).cases]
    ['copper_auto_10', 'aluminium_auto_10']
    """
    from heatsweep.solving.planning.validation import validate

    overrides = {
        name: value if isinstance(value, str) else repr(float(value)) for name, value in (parameters or {}).items()
    }
    return validate(path if isinstance(path, Mapping) else Path(path), overrides=overrides).study


def solve(case: "Case", *, threads: int | None = None) -> "xarray.Dataset":
    """Solve one case, in memory, with its stations and answers. Raises SolveError if it is skipped or fails.

    `threads` defaults to OMP_NUM_THREADS or NUMBA_NUM_THREADS, else to all cores. It never changes the result.

    >>> wall = {
    ...     "domain": {"x": [0, 0.2]},
    ...     "boundaries": {"left": {"temperature": 20}, "right": {"temperature": 0}},
    ...     "sweep": {"material": "copper", "resolution": 4},
    ... }
    >>> solve(load_study(wall).cases[0]).u.values.round(6).tolist()
    [20.0, 15.0, 10.0, 5.0, 0.0]
    """
    from heatsweep.results.datasets.memory import MemorySink
    from heatsweep.solving.entry import solve_into
    from heatsweep.solving.one_case.run import RunOptions
    from heatsweep.threads import usable_threads

    sink = MemorySink()
    solve_into(case, sink, RunOptions(threads or usable_threads()), with_values=True)
    return sink.dataset()


def open_results(path: str | os.PathLike[str]) -> "Results":
    """Open one study's results folder, or an archive of it. Raises ResultsError.

    `results.sweep` is the sweep as a Dataset, and `results[name]` one case's, with its fields read on demand.

    After `heatsweep init rod --from unit-rod` and `heatsweep run rod.yaml`:

    >>> with open_results("results/rod") as results:
    ...     results["rod_explicit_10"].u.dims
    ('t', 'x')
    """
    from heatsweep.results.folders.results import Results

    return Results(Path(path))
