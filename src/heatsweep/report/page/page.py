"""report.html: one page, with nothing outside it, that opens on the findings."""

import base64
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, datetime

from heatsweep.accuracy.estimates.estimator import UNBOUNDED
from heatsweep.accuracy.solved_study import SolvedStudy
from heatsweep.report.common.choice import Featured
from heatsweep.report.common.picture import Illustrations, Picture
from heatsweep.report.common.text import by_reason, symbol
from heatsweep.report.page import listings
from heatsweep.report.page.headline import headline
from heatsweep.report.page.html import filled
from heatsweep.report.page.sketch import sketches
from heatsweep.report.page.statement import experiment_statement, statement
from heatsweep.report.page.summary import PageSummary
from heatsweep.report.tables.cells import described
from heatsweep.report.tables.switchings import switching_tables
from heatsweep.results.fingerprint import package_fingerprint
from heatsweep.results.provenance import versions
from heatsweep.study.parsing.text import decode

MOST_BYTES = 10_000_000
_LEADING_PICTURES = 2
_MOST_SWITCHINGS = 24


@dataclass(frozen=True)
class Beside:
    """The files of a run that lie beside its page: the tables, and the sheet of each variant by its label."""

    tables: list[str]
    sheets: dict[str, str]


def _embedded(picture: Picture) -> str:
    return f"data:image/{picture.path.suffix[1:]};base64,{base64.b64encode(picture.path.read_bytes()).decode()}"


def _notices(solved: SolvedStudy, drawn: Illustrations) -> dict[str, list[str]]:
    """The lines that tell of failed cases, skipped cases and warnings, under their headings."""
    return {
        "Failed": by_reason(solved.reasons("failed")),
        "Skipped": by_reason(solved.reasons("skipped")),
        "Warnings": [*solved.warnings, *drawn.troubles],
    }


def report_page(solved: SolvedStudy, drawn: Illustrations, source: bytes, beside: Beside | None = None) -> str:
    """The HTML of a study's report. `source` is the study as it was typed.

    Only a page that has the files of a run `beside` it links to those, and names its figures and datasets.
    """
    findings = solved.findings
    summary = PageSummary(Featured(findings)) if findings.solved else None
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
        "headline": headline(summary.choice) if summary else "",
        "first": summary.first() if summary else [],
        "switchings": switching_tables(summary.featured, _MOST_SWITCHINGS) if summary and not findings.spreads else [],
        "nodes": summary.nodes() if summary else None,
        "histories": summary.histories() if summary else [],
        "comparisons": summary.comparisons() if summary else [],
        "remarks": drawn.remarks,
        "scopes": {scope for outcome in findings.solved for scope in outcome.scopes.flat},
        "has_unbounded_flow": any(UNBOUNDED in outcome.notes for outcome in findings.solved),
        "has_better_values": summary and not findings.spreads and summary.featured.has_better_values,
        "verdicts": findings.verdicts,
        "notices": _notices(solved, drawn),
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
        "source": decode(source),
        "beside": beside,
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
    return page
