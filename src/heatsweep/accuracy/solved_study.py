"""A study whose cases have all been tried, whether in jobs or in one process."""

from dataclasses import dataclass

from heatsweep.accuracy.findings import Findings
from heatsweep.accuracy.outcome import Outcome
from heatsweep.accuracy.warnings import study_warnings
from heatsweep.problem.cases.study import Study


@dataclass
class SolvedStudy:
    """A study's findings, and the lines that warn of what the user should look into."""

    findings: Findings
    warnings: list[str]

    @classmethod
    def of(cls, study: Study, outcomes: list[Outcome]) -> "SolvedStudy":
        """Estimate the errors, and judge the expectations. `outcomes` has the study's cases, then its references."""
        cases, references = outcomes[: len(study.cases)], outcomes[len(study.cases) :]
        findings = Findings.of(study, cases, references)
        return cls(findings, study_warnings(findings, references))

    def reasons(self, status: str) -> dict[str, str]:
        """Why each case was skipped, or failed."""
        return {outcome.case.name: outcome.reason for outcome in self.findings.outcomes if outcome.status == status}
