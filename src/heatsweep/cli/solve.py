"""`heatsweep solve`: solves a study in this process, and prints its findings."""

import io
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from heatsweep.accuracy.outcome import Outcome
from heatsweep.accuracy.solved_study import SolvedStudy
from heatsweep.cli.status import StatusLine
from heatsweep.errors import ResultsError
from heatsweep.pipeline.jobs.parallel import run_all, shared_numbers
from heatsweep.pipeline.planning.loading import refuse_if_all_skipped
from heatsweep.problem.cases.case import Case
from heatsweep.refusals import match
from heatsweep.report.common.picture import Illustrations
from heatsweep.report.common.text import by_reason, counted, listed
from heatsweep.report.tables.csv_files import print_csv
from heatsweep.report.tables.textbook import has_node_table
from heatsweep.report.terminal.findings import finding_lines, shows_nodes
from heatsweep.report.terminal.records import json_text, value_rows
from heatsweep.results.atomic import write_file
from heatsweep.solving.in_memory import solve_outcome
from heatsweep.solving.one_case.options import RunOptions
from heatsweep.solving.validation import Validated, validate
from heatsweep.threads import usable_threads

_WORTH_FORKING_SECONDS = 0.04  # of estimated solving that another core could take over
_SMALL_BYTES = 1e8  # a case that needs less than this fits any machine, once for each of its cores


@dataclass(frozen=True)
class SolveRequest:
    """The command's arguments."""

    study: Path
    settings: tuple[tuple[str, str], ...] = ()
    form: str = "table"
    report: Path | None = None
    cores: int | None = None

    @property
    def threads(self) -> int:
        return self.cores or usable_threads()


def solve_and_print(request: SolveRequest, status: StatusLine) -> bool:
    """Solves a study, and returns whether every case was solved and every expectation met."""
    validated = load(request, status)
    solved = solve_cases(validated, request, status)
    succeeded = print_findings(solved, request, status)
    if request.report:
        write_report(solved, validated, request, status)
    return succeeded


def load(request: SolveRequest, status: StatusLine) -> Validated:
    """Validates the study, with the values that are set."""
    validated = validate(request.study, overrides=dict(request.settings), progress=status.reach)
    refuse_if_all_skipped(validated, request.study)
    search = validated.study.cases[0].search
    for name, _ in request.settings:
        if search and search.kind == "find" and match(name, search.unknowns):
            raise ResultsError(f"--set {name} would have no effect, since that is what the study's `find` seeks")
    return validated


def solve_cases(validated: Validated, request: SolveRequest, status: StatusLine) -> SolvedStudy:
    """Solves the cases and their references: side by side if they are many and small, and otherwise in turn."""
    study = validated.study
    cases = [*study.cases, *study.references]
    costs = [validated.costs.get(case.name) for case in cases]
    seconds = [cost.seconds if cost else 0.0 for cost in costs]
    is_threaded = any(cost.threads > 1 for cost in validated.costs.values())
    workers = 1
    if not is_threaded and sum(seconds) - max(seconds) > _WORTH_FORKING_SECONDS:
        workers = _that_fit(validated, request)
    if request.report and study.figures:
        _refuse_if_too_large(validated)
    done = shared_numbers(len(cases))  # the share of each case

    def outcome_of(number: int, case: Case) -> Outcome:
        options = RunOptions(request.threads if workers == 1 else 1, progress=partial(done.__setitem__, number))
        outcome = solve_outcome(case, options)
        done[number] = 1.0
        is_shown = outcome.is_ok and (
            shows_nodes(outcome) or (request.report and (study.figures or has_node_table(outcome)))
        )
        if number >= len(study.cases) or not is_shown:
            outcome.source = None
        return outcome

    def share_done() -> float:
        return sum(share * own for share, own in zip(done, seconds, strict=True)) / sum(seconds)

    status.show("solving", share_done)
    longest_first = sorted(range(len(cases)), key=lambda number: -seconds[number])
    tasks = [partial(outcome_of, number, cases[number]) for number in longest_first]
    outcomes = dict(zip(longest_first, run_all(tasks, workers), strict=True))
    status.show("estimating the errors")
    return SolvedStudy.of(study, [outcomes[number] for number in range(len(cases))])


def _that_fit(validated: Validated, request: SolveRequest) -> int:
    """The number of cases that this machine has the cores and the memory to solve at once."""
    largest = max(cost.memory + cost.disk for cost in validated.costs.values())
    if largest < _SMALL_BYTES:
        return request.threads
    from heatsweep.pipeline.planning.batches import megabytes
    from heatsweep.pipeline.planning.execution import local_megabytes

    return max(1, min(request.threads, local_megabytes() // megabytes(largest)))


def _refuse_if_too_large(validated: Validated) -> None:
    from heatsweep.pipeline.planning.execution import local_megabytes

    if sum(cost.disk for cost in validated.costs.values()) > 1e6 * local_megabytes():
        raise ResultsError("the fields of this study's report would not fit in memory. Use `heatsweep run`")


def print_findings(solved: SolvedStudy, request: SolveRequest, status: StatusLine) -> bool:
    """Prints the findings, and then on standard error what needs attention. Returns whether all went well."""
    findings = solved.findings
    if request.form == "json":
        status.say([json_text(solved)])
    elif request.form == "csv":
        text = io.StringIO()
        print_csv(value_rows(findings), text)
        status.say([text.getvalue().removesuffix("\n")])
    else:
        status.say(finding_lines(findings, everything="`--format json` has"))
    unmet = [str(verdict) for verdict in findings.verdicts if not verdict.is_met]
    lines = [
        *listed("failed", by_reason(solved.reasons("failed"))),
        *listed("unmet", unmet),
        *listed("skipped", by_reason(solved.reasons("skipped"))),
        *listed("warning", solved.warnings, most=None),
    ]
    if findings.verdicts:
        met = len(findings.verdicts) - len(unmet)
        lines.append(f"  {met} of {counted(len(findings.verdicts), 'expectation')} met")
    if lines:
        status.say(["", *lines], err=True, may_fold=True)
    return not unmet and not solved.reasons("failed")


def write_report(
    solved: SolvedStudy, validated: Validated, request: SolveRequest, status: StatusLine, is_watched: bool = False
) -> None:
    """Writes the report as one file. One that `is_watched` reloads itself in a browser whenever it is written again."""
    assert request.report is not None
    status.show("drawing the report")
    from heatsweep.report.page.page import report_page
    from heatsweep.report.page.reloading import self_reloading

    with tempfile.TemporaryDirectory(prefix="heatsweep-figures-") as figures:
        drawn = Illustrations()
        if validated.study.figures:
            from heatsweep.pipeline.jobs.illustrating import illustrate

            drawn = illustrate(solved.findings, Path(figures), request.threads)
        page = report_page(solved, drawn, validated.source)
    write_file(request.report, self_reloading(page) if is_watched else page)
    status.say([*listed("warning", drawn.troubles), f"  see {request.report}"], err=True)
