import pytest
from in_process import gather, solve_jobs
from support import write

from heatsweep.pipeline.planning.workspace import Workspace


@pytest.fixture
def solved(tmp_path):
    """Solves a study, and gives the function that gathers it."""
    workspace = Workspace(tmp_path / "results")

    def solve(content):
        plan = solve_jobs(write(tmp_path / "s.yaml", content), workspace)
        return lambda: gather(workspace, plan)

    return solve
