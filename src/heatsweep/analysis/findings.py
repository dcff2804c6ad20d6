"""All that is known of a study once its cases are solved."""

from dataclasses import dataclass

from heatsweep.analysis.convergence import Series, analyse, apart_from, grouped
from heatsweep.analysis.expectations import Verdict, check_expectations
from heatsweep.analysis.outcome import Outcome
from heatsweep.study.case import Study
from heatsweep.study.units import Units


@dataclass
class Findings:
    study: Study
    outcomes: list[Outcome]
    series: list[Series]
    verdicts: list[Verdict]

    @classmethod
    def of(cls, study: Study, outcomes: list[Outcome]) -> "Findings":
        return cls(study, outcomes, analyse(outcomes), check_expectations(study, outcomes))

    @property
    def solved(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.is_ok]

    def best(self) -> list[Outcome]:
        """The most trustworthy case of each material and choice of parameters. A swept time step is no such choice."""
        steps = {series.refined for series in self.series} - {"space"}
        groups = grouped(self.solved, apart_from("method", "resolution", *steps))
        return [max(group, key=lambda outcome: outcome.rank) for group in groups]

    @property
    def units(self) -> Units:
        return self.study.cases[0].problem.units

    @property
    def axes(self) -> dict[str, list[str | float]]:
        """The values along each of the sweep's axes."""
        labels = [case.labels for case in self.study.cases]
        return {axis: list(dict.fromkeys(one[axis] for one in labels)) for axis in labels[0]}
