import signal

import pytest
from support import write

from heatsweep.pipeline.jobs import batch_job, gather_job
from heatsweep.pipeline.planning.execution import Execution
from heatsweep.pipeline.planning.plan import load_studies, plan_run
from heatsweep.pipeline.planning.workspace import Workspace


@pytest.fixture
def solved(tmp_path):
    """Solves a study, and gives the function that gathers it."""
    handlers = {stop: signal.getsignal(stop) for stop in (signal.SIGTERM, signal.SIGINT)}
    workspace = Workspace(tmp_path / "results")

    def solve(content):
        [plan] = plan_run(load_studies([write(tmp_path / "s.yaml", content)]), workspace, Execution())
        for job in plan.jobs:
            batch_job.solve_batch(workspace, job.id, 1, 1)
        return lambda: gather_job.gather(workspace, plan.key, 1)

    yield solve
    for stop, handler in handlers.items():
        signal.signal(stop, handler)
