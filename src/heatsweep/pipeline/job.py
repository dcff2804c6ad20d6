"""What the Snakemake rules run: `python -m heatsweep.pipeline.job TASK FILE [THREADS [ATTEMPT]]`."""

import gc
import sys
from pathlib import Path

from heatsweep.pipeline.lifetime import die_with_coordinator
from heatsweep.pipeline.workspace import CURRENT, Workspace


def main(task: str, file: str, threads: str = "1", attempt: str = "1") -> None:
    gc.set_threshold(50_000)  # imports and tables make many objects, and next to no cycles
    die_with_coordinator()
    path = Path(file)
    if task == "solve":
        from heatsweep.pipeline.batch_job import solve_batch

        solve_batch(Workspace(path.parents[2]), path.stem, int(threads), int(attempt))
    elif task == "gather":
        from heatsweep.pipeline.gather_job import gather

        gather(Workspace(path.parents[2]), path.parent.name, int(threads))
    elif task == "index":
        from heatsweep.report.index import write_index

        write_index(path)
    elif task == "verdict":
        from heatsweep.pipeline.summary import closing_lines

        workspace = Workspace(path.parents[1])
        if not closing_lines(workspace, workspace.read_plans(CURRENT))[1]:
            sys.exit("A case failed or an expectation is unmet.")
        path.touch()
    else:
        sys.exit(f"unknown task {task}")


if __name__ == "__main__":
    main(*sys.argv[1:])
    gc.freeze()  # spares the exit a last search through them
