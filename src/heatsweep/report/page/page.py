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


def write_page(
    findings: Findings, lead: PageSummary | None, drawn: Illustrations, troubles: list[str], folder: Path
) -> Path:
    """`lead` is None where no case was solved."""
    study, outcomes = findings.study, findings.outcomes
    case = lead.featured.case if lead else study.cases[0]
    reasons = {s: by_reason({o.case.name: o.reason for o in outcomes if o.status == s}) for s in ("failed", "skipped")}
    warnings = [*study.warnings, *troubles, *by_reason({o.case.name: o.warning for o in outcomes if o.warning})]
    found = {name: one.value for name, one in lead.featured.found.items()} if lead else {}
    steps_taken = {one.case.name: one.metrics["time_step"] for one in outcomes if "time_step" in one.metrics}
    values = {
        "study": study,
        "is_transient": bool(case.problem.saves),
        "counts": Counter(outcome.status for outcome in outcomes),
        "degree": symbol(findings.units.temperature),
        "headline": lead.headline() if lead else "",
        "first": lead.first() if lead else [],
        "histories": lead.histories() if lead else [],
        "comparisons": lead.comparisons() if lead else [],
        "remarks": drawn.remarks,
        "scopes": {scope for outcome in findings.solved for scope in outcome.scopes.flat},
        "verdicts": findings.verdicts,
        "notices": {"Failed": reasons["failed"], "Skipped": reasons["skipped"], "Warnings": warnings},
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
    if (excess := len(page.encode()) - MOST_BYTES) > 0:  # the largest pictures are then only named
        while excess > 0 and any(images):
            largest = images.index(max(images, key=len))
            excess, images[largest] = excess - len(images[largest]), ""
        page = filled("report.html.j2", pictures=list(zip(drawn.pictures, images, strict=True)), **values)
    write_file(folder / "report.html", page)
    return folder / "report.html"
