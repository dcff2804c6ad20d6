import time

from support import study

from heatsweep.pipeline.jobs import batch_job, progress
from heatsweep.pipeline.launch import Launch
from heatsweep.pipeline.planning.workspace import CURRENT, Workspace


def test_an_overdue_case_is_named_though_its_solver_says_nothing(solved, tmp_path, monkeypatch):
    workspace = Workspace(tmp_path / "results")

    def stall(task, path, options):
        options.progress(0.25)
        deadline = time.monotonic() + 60
        while not any(workspace.root.glob("jobs/*/*/overdue")) and time.monotonic() < deadline:
            time.sleep(0.01)

    monkeypatch.setattr(batch_job, "_solve_once", stall)
    monkeypatch.setattr(progress, "_LEAST_OVERDUE_SECONDS", 0)
    solved(study(errors=False))
    next(workspace.root.glob("jobs/*/*/1.done")).unlink()  # as while it runs
    launch = Launch(workspace, workspace.read_plans(CURRENT), [], is_quiet=True)
    [notice] = launch.new_notices()
    assert notice.startswith("s: m_auto_10 is still running after") and "25% through" in notice
    assert launch.new_notices() == []
