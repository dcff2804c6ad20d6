"""`heatsweep check`."""

from pathlib import Path

import click

from heatsweep.mesh.body.choice import likely_nodes
from heatsweep.pipeline.planning.batches import megabytes, too_large
from heatsweep.pipeline.planning.execution import local_megabytes
from heatsweep.pipeline.planning.plan import load_studies
from heatsweep.problem.cases.case import Case
from heatsweep.report.common.text import aligned, by_reason, counted, duration, listed, size
from heatsweep.report.page.statement import experiment_statement
from heatsweep.solving.planning.cost import Cost

_MOST_ROWS = 100
_MOST_NOTICES = 20


def check_studies(paths: list[Path], everything: bool) -> None:
    for validated in load_studies(paths):
        study, costs = validated.study, validated.costs
        click.echo(f"{study.name}: {study.title}")
        shown = study.cases if everything else study.cases[:_MOST_ROWS]
        rows = [["case", "nodes", "steps", "time", "memory", "disk"]]
        rows += [_row(case, costs.get(case.name)) for case in shown]
        lines = [f"  {line}" for line in aligned(rows)]
        if hidden := len(study.cases) - len(shown):
            lines.append(f"  and {hidden:,} more; --all lists them")

        most = None if everything else _MOST_NOTICES
        skips = {case.name: case.skip for case in study.cases if case.skip}
        warnings = [*by_reason(too_large(costs, local_megabytes())), *study.warnings, *by_reason(validated.warnings)]
        lines += listed("table", [f"{key}: {description}" for key, description in study.tables], None)
        lines += [f"  {label.lower()}: {text}" for label, text in experiment_statement(study)]
        lines += listed("skipped", by_reason(skips), most) + listed("warning", warnings, most)
        lines.append(
            f"  {counted(len(study.cases), 'case')}, {len(skips)} skipped. Estimated: "
            f"time {duration(sum(cost.seconds for cost in costs.values()))} of solving on one core, "
            f"memory {size(1e6 * megabytes(max(cost.memory for cost in costs.values())))} a job, "
            f"disk {size(sum(cost.disk for cost in costs.values()))}"
        )
        if references := [costs[case.name] for case in study.references]:
            lines.append(
                f"  That includes {counted(len(references), 'reference solve')} for the error estimates, of "
                f"{duration(sum(cost.seconds for cost in references))} "
                f"and {size(sum(cost.disk for cost in references))}. "
                "`errors: false` leaves them out."
            )
        if any(case.mesh_spec.accuracy for case in study.cases):
            lines.append(
                "  A case with + refines until it is accurate enough, and may need far more, up to its limits."
            )
        click.echo("\n".join(lines))


def _row(case: Case, cost: Cost | None) -> list[str]:
    nodes = f"{'about ' * case.problem.has_shapes}{likely_nodes(case.problem, case.mesh_spec):,.0f}"
    if case.mesh_spec.accuracy is not None:
        nodes += "+"
    if case.mesh_spec.all_refinements:
        nodes = f"graded, {nodes}"
    if cost is None:
        return [case.name, nodes, "", "skipped", "", ""]
    steps = f"{cost.steps:,.0f}" if cost.steps else ""
    return [case.name, nodes, steps, duration(cost.seconds), size(cost.memory), size(cost.disk)]
