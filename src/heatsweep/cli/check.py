"""`heatsweep check`."""

from pathlib import Path

import click

from heatsweep.model.grid import node_count
from heatsweep.pipeline.batches import megabytes
from heatsweep.pipeline.plan import load_studies
from heatsweep.report.text import aligned, by_reason, counted, duration, listed, size

_MOST_ROWS = 100


def check_studies(paths: list[Path], everything: bool) -> None:
    for validated in load_studies(paths):
        study, costs = validated.study, validated.costs
        skips = {case.name: case.skip for case in study.cases if case.skip}
        click.echo(f"{study.name}: {study.title}")
        rows = [["case", "nodes", "steps", "time", "memory", "disk"]]
        for case in study.cases[: None if everything else _MOST_ROWS]:
            nodes = f"{node_count(case.problem, case.mesh):,.0f}" + "+" * (case.mesh.accuracy is not None)
            cost = costs.get(case.name)
            price = ["", "skipped", "", ""]
            if cost:
                price = [
                    f"{cost.steps:,.0f}" if cost.steps else "",
                    duration(cost.seconds),
                    size(cost.memory),
                    size(cost.disk),
                ]
            rows.append([case.name, nodes, *price])
        lines = [f"  {line}" for line in aligned(rows)]
        if hidden := len(study.cases) + 1 - len(rows):
            lines.append(f"  and {hidden:,} more; --all lists them")
        most = None if everything else 20
        lines += listed("skipped", by_reason(skips), most)
        lines += listed("warning", [*study.warnings, *by_reason(validated.warnings)], most)
        lines.append(
            f"  {counted(len(study.cases), 'case')}, {len(skips)} skipped. Estimated: "
            f"time {duration(sum(cost.seconds for cost in costs.values()))} of solving on one core, "
            f"memory {size(1e6 * megabytes(max(cost.memory for cost in costs.values())))} a job, "
            f"disk {size(sum(cost.disk for cost in costs.values()))}"
        )
        if any(case.mesh.accuracy for case in study.cases):
            lines.append(
                "  A case with + refines until it is accurate enough, and may need far more, up to its limits."
            )
        click.echo("\n".join(lines))
