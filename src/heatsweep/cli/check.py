"""`heatsweep check`: lists the cases of studies with their estimated costs, and solves nothing."""

from pathlib import Path

from heatsweep.accuracy.warnings import planning_warnings
from heatsweep.cli.status import StatusLine
from heatsweep.mesh.body.choice import likely_nodes
from heatsweep.pipeline.planning.batches import megabytes, too_large
from heatsweep.pipeline.planning.execution import local_megabytes
from heatsweep.pipeline.planning.loading import load_studies
from heatsweep.problem.cases.case import Case
from heatsweep.report.common.text import aligned, by_reason, counted, duration, listed, size
from heatsweep.report.page.statement import experiment_statement
from heatsweep.solving.planning.cost import Cost
from heatsweep.solving.validation import Validated

_MOST_ROWS = 100
_MOST_NOTICES = 20


def check_studies(paths: list[Path], everything: bool, status: StatusLine) -> None:
    """Prints each study's cases, notices and totals. Long lists are cut short, unless `everything` is set."""
    for validated in load_studies(paths, status.reach):
        lines = [*_case_table(validated, everything), *_notices(validated, everything), *_totals(validated)]
        status.say([f"{validated.study.name}: {validated.study.title}", *lines])


def _case_table(validated: Validated, everything: bool) -> list[str]:
    cases = validated.study.cases
    shown = cases if everything else cases[:_MOST_ROWS]
    rows = [["case", "nodes", "steps", "time", "memory", "disk"]]
    rows += [_row(case, validated.costs.get(case.name)) for case in shown]
    lines = [f"  {line}" for line in aligned(rows)]
    if hidden := len(cases) - len(shown):
        lines.append(f"  and {hidden:,} more; --all lists them")
    return lines


def _notices(validated: Validated, everything: bool) -> list[str]:
    """The lines on a study's files, experiments, skipped cases and warnings."""
    study = validated.study
    most = None if everything else _MOST_NOTICES
    oversized = too_large(validated.costs, local_megabytes())
    warnings = [*by_reason(oversized), *planning_warnings(study)]
    lines = listed("table", [f"{key}: {description}" for key, description in study.tables], most=None)
    lines += listed("drawing", [f"{key}: {description}" for key, description in study.drawings], most)
    lines += [f"  {label.lower()}: {text}" for label, text in experiment_statement(study)]
    lines += listed("skipped", by_reason({case.name: case.skip for case in study.cases if case.skip}), most)
    lines += listed("warning", warnings, most)
    return lines


def _totals(validated: Validated) -> list[str]:
    """The lines on what the whole study is estimated to cost."""
    study = validated.study
    costs = validated.costs.values()
    skipped = [case for case in study.cases if case.skip]
    lines = [
        f"  {counted(len(study.cases), 'case')}, {len(skipped)} skipped. Estimated: "
        f"time {duration(sum(cost.seconds for cost in costs))} of solving on one core, "
        f"memory {size(1e6 * megabytes(max(cost.memory for cost in costs)))} a job, "
        f"disk {size(sum(cost.disk for cost in costs))}"
    ]
    references = [validated.costs[case.name] for case in study.references]
    if references:
        lines.append(
            f"  That includes {counted(len(references), 'reference solve')} for the error estimates, of "
            f"{duration(sum(cost.seconds for cost in references))} "
            f"and {size(sum(cost.disk for cost in references))}. "
            "`errors: false` leaves them out."
        )
    if any(case.mesh_spec.accuracy for case in study.cases):
        lines.append("  A case with + refines until it is accurate enough, and may need far more, up to its limits.")
    return lines


def _row(case: Case, cost: Cost | None) -> list[str]:
    """The cells of one case in the table. A skipped case has no cost."""
    nodes = f"{likely_nodes(case.problem, case.mesh_spec):,.0f}"
    if case.problem.has_shapes:
        nodes = f"about {nodes}"
    if case.mesh_spec.accuracy is not None:
        nodes += "+"
    if case.mesh_spec.all_refinements:
        nodes = f"graded, {nodes}"
    if cost is None:
        return [case.name, nodes, "", "skipped", "", ""]
    steps = f"{cost.steps:,.0f}" if cost.steps else ""
    return [case.name, nodes, steps, duration(cost.seconds), size(cost.memory), size(cost.disk)]
