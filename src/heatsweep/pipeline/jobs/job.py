"""What the Snakemake rules run: `python -m heatsweep.pipeline.jobs.job TASK FILE [THREADS [ATTEMPT]]`."""

import gc
import sys
from pathlib import Path

from heatsweep.errors import ResultsError
from heatsweep.pipeline.planning.workspace import CURRENT, Workspace
from heatsweep.pipeline.processes.lifetime import stop_watching, stop_with_snakemake


def run_task(task: str, file: str, threads: str = "1", attempt: str = "1") -> None:
    """Does the work of the rule named `task`. `file` is its output, or for `gather` the study's manifest."""
    path = Path(file)
    if task == "solve":
        from heatsweep.pipeline.jobs.batch_job import solve_batch

        solve_batch(Workspace(path.parents[2]), path.stem, int(threads), int(attempt))
    elif task == "gather":
        from heatsweep.pipeline.jobs.gather_job import gather

        gather(Workspace(path.parents[2]), path.parent.name, int(threads))
    elif task == "index":
        from heatsweep.report.page.index import write_index

        write_index(path)
    elif task == "verdict":
        from heatsweep.pipeline.jobs.summary import closing_lines

        workspace = Workspace(path.parents[1])
        lines, succeeded = closing_lines(workspace, workspace.read_plans(CURRENT))
        if not succeeded:
            sys.exit("\n".join(["A case failed or an expectation is unmet.", *lines]))
        path.touch()
    else:
        sys.exit(f"unknown task {task}")


def main() -> None:
    gc.set_threshold(50_000)  # imports and tables make many objects, and next to no cycles
    stop_with_snakemake()
    try:
        run_task(*sys.argv[1:])
    except (OSError, ResultsError) as error:
        sys.exit(f"heatsweep: {error}")
    finally:
        stop_watching()
    gc.freeze()  # spares the exit a last search through them


if __name__ == "__main__":
    main()
