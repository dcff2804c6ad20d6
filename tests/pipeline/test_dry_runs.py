"""A dry run plans as a real one would, and changes nothing."""

import pytest
from support import study, tree, write

from heatsweep.pipeline.planning.execution import Execution, parse_execution
from heatsweep.pipeline.planning.loading import load_studies
from heatsweep.pipeline.planning.plan import plan_run, rehearsal_of
from heatsweep.pipeline.planning.workspace import CURRENT, Workspace


def rehearse(folder, content):
    studies = load_studies([write(folder / "s.yaml", content)])
    rehearsal = rehearsal_of(studies, Workspace(folder / "results"), folder / "scratch")
    [plan] = plan_run(studies, rehearsal, Execution(is_dry=True))
    return plan


def test_it_leaves_all_that_a_real_run_would_clear_away(solved, tmp_path):
    solved(study(resolution=[4, 8], errors=False))()
    workspace = Workspace(tmp_path / "results")
    checkpoint = workspace.checkpoints(workspace.read_plans(CURRENT)[0].key) / "of-a-case-since-edited"
    checkpoint.mkdir(parents=True)
    write(checkpoint / "state.npz", "hours of work")
    write(workspace.results / "s" / "cases" / ".left.partial", "")
    write(next(workspace.results.glob("s/cases/m_auto_4.*")), "damaged")
    before = tree(workspace.results)
    assert rehearse(tmp_path, study(resolution=[4, 8, 16], errors=False)).pending == 2
    assert tree(workspace.results) == before


def test_it_keeps_a_plan_that_still_stands(solved, tmp_path):
    solved(study())()
    [done] = Workspace(tmp_path / "results").read_plans(CURRENT)
    assert rehearse(tmp_path, study()).token == done.token


@pytest.mark.parametrize(
    ("option", "is_dry"),
    [("-nF", True), ("--dag", True), ("--summary", True), ("--lint", True), ("--list-rules", True), ("-F", False)],
)
def test_options_that_only_print_make_a_run_dry(option, is_dry):
    assert parse_execution([option, "--workflow-profile", "none"], 1, None).is_dry == is_dry
