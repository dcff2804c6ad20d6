"""report.html: one page, with nothing outside it, that opens on the findings."""

import base64
from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from heatsweep.accuracy.findings import Findings
from heatsweep.report.common.picture import Picture, Remark
from heatsweep.report.common.text import by_reason, symbol
from heatsweep.report.page import listings
from heatsweep.report.page.html import filled
from heatsweep.report.page.sketch import sketches
from heatsweep.report.page.statement import experiment_statement, statement
from heatsweep.report.page.summary import PageSummary
from heatsweep.report.tables.cells import described
from heatsweep.results.atomic import write_file
from heatsweep.results.fingerprint import package_fingerprint
from heatsweep.results.folders import snapshot
from heatsweep.results.provenance import versions
from heatsweep.study.parsing.text import decode

MOST_BYTES = 10_000_000
_LEADING_PICTURES = 2


@dataclass
class Illustrations:
    """All that is made from a study's fields. The pictures that say most come first."""

    pictures: list[Picture] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    explorer: dict[str, Any] | None = None


def _embedded(picture: Picture) -> str:
    return f"data:image/{picture.path.suffix[1:]};base64,{base64.b64encode(picture.path.read_bytes()).decode()}"


def _notices(findings: Findings, troubles: list[str]) -> dict[str, list[str]]:
    """The lines that tell of failed cases, skipped cases and warnings, under their headings."""
    outcomes = findings.outcomes

    def reasons(status: str) -> list[str]:
        return by_reason({one.case.name: one.reason for one in outcomes if one.status == status})

    warned = by_reason({one.case.name: one.warning for one in outcomes if one.warning})
    return {
        "Failed": reasons("failed"),
        "Skipped": reasons("skipped"),
        "Warnings": [*findings.study.warnings, *troubles, *warned],
    }


def write_page(
    findings: Findings, summary: PageSummary | None, drawn: Illustrations, troubles: list[str], folder: Path
) -> Path:
    """Writes report.html into `folder`, and returns its path.

    `summary` is None where no case was solved. `troubles` are listed among the warnings.
    """
    study = findings.study
    outcomes = findings.outcomes
    case = summary.featured.case if summary else study.cases[0]
    found = {name: one.value for name, one in summary.featured.found.items()} if summary else {}
    steps_taken = {one.case.name: one.metrics["time_step"] for one in outcomes if "time_step" in one.metrics}
    values = {
        "study": study,
        "is_transient": bool(case.problem.saves),
        "counts": Counter(outcome.status for outcome in outcomes),
        "degree": symbol(findings.units.temperature),
        "headline": summary.headline() if summary else "",
        "first": summary.first() if summary else [],
        "histories": summary.histories() if summary else [],
        "comparisons": summary.comparisons() if summary else [],
        "remarks": drawn.remarks,
        "scopes": {scope for outcome in findings.solved for scope in outcome.scopes.flat},
        "verdicts": findings.verdicts,
        "notices": _notices(findings, troubles),
        "parameters": described(study, {**case.parameters, **found}),
        "statement": statement(study, case, steps_taken) + experiment_statement(study),
        "sketches": sketches(study, case),
        "filters": {axis: findings.axes[axis] for axis in ("material", "method", "resolution")},
        "leading": _LEADING_PICTURES,
        "explorer": drawn.explorer,
        "cases": listings.cases(findings),
        "convergence": listings.convergence(findings),
        "provenance": {
            "written": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
            **versions(),
            "code fingerprint": package_fingerprint(),
        },
        "source": decode(snapshot.read_snapshot(folder / snapshot.FOLDER)[0].read_bytes()),
    }
    images = [_embedded(picture) for picture in drawn.pictures]
    page = filled("report.html.j2", pictures=list(zip(drawn.pictures, images, strict=True)), **values)
    excess = len(page.encode()) - MOST_BYTES
    if excess > 0:  # the largest pictures are then only named
        while excess > 0 and any(images):
            largest = images.index(max(images, key=len))
            excess -= len(images[largest])
            images[largest] = ""
        page = filled("report.html.j2", pictures=list(zip(drawn.pictures, images, strict=True)), **values)
    write_file(folder / "report.html", page)
    return folder / "report.html"
