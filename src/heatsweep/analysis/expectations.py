"""Checks a study's known values against its results."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from heatsweep.analysis.outcome import Outcome
from heatsweep.study.case import Expectation, Study
from heatsweep.study.sections.boundaries import OTHERS


@dataclass(frozen=True)
class Comparison:
    case: str
    what: str
    t: float | None
    expected: float
    found: float | None
    within: float

    @property
    def miss(self) -> float:
        return float("inf") if self.found is None else abs(self.found - self.expected)

    @property
    def is_met(self) -> bool:
        return self.miss <= self.within

    def __str__(self) -> str:
        when = "" if self.t is None else f" at t = {self.t:g}"
        found = "is not known for this case" if self.found is None else f"is {self.found:.8g}"
        margin = f" ± {self.within:g}" if self.within else ""
        return f"{self.case}: {self.what}{when} {found}, expected {self.expected:.10g}{margin}"


@dataclass
class Verdict:
    label: str
    comparisons: list[Comparison] = field(default_factory=list)

    @property
    def is_met(self) -> bool:
        return bool(self.comparisons) and all(comparison.is_met for comparison in self.comparisons)

    @property
    def worst(self) -> Comparison | None:
        return max(self.comparisons, key=lambda c: (not c.is_met, c.miss / (c.within or 1)), default=None)

    def __str__(self) -> str:
        if not self.comparisons:
            return f"{self.label} matches no solved case"
        missed = sum(not comparison.is_met for comparison in self.comparisons)
        return f"{self.label} misses {missed} of {len(self.comparisons)} values. {self.worst}"


def check_expectations(study: Study, outcomes: list[Outcome]) -> list[Verdict]:
    solved = {outcome.case.name: outcome for outcome in outcomes if outcome.is_ok}
    verdicts: dict[int, Verdict] = {}
    for expectation in study.expectations:
        verdict = verdicts.setdefault(expectation.entry, Verdict(expectation.label))
        for name in expectation.cases:
            if name in solved:
                verdict.comparisons += _compare(study, expectation, solved[name])
    return list(verdicts.values())


def _compare(study: Study, expectation: Expectation, outcome: Outcome) -> Iterator[Comparison]:
    case = outcome.case
    columns = []
    for station, values in expectation.temperature.items():
        columns.append((f"station {station}", values, outcome.temperature[:, list(case.stations).index(station)]))
    for boundary, values in expectation.heat_flow.items():
        names = [side for side, key in study.side_names.items() if key == OTHERS] if boundary == OTHERS else [boundary]
        picked = [case.problem.boundaries.index(name) for name in names]
        flows = None if outcome.heat_flow is None else outcome.heat_flow[:, picked].sum(axis=1)
        columns.append((f"heat flow through {boundary_label(study, boundary)}", values, flows))  # type: ignore[arg-type]
    for what, values, found in columns:
        for row, (t, value) in enumerate(zip(outcome.times, values, strict=True)):
            if value is not None:
                within = expectation.within * abs(value) if expectation.is_relative else expectation.within
                yield Comparison(case.name, what, t, value, None if found is None else float(found[row]), within)
    if expectation.iterations is not None:
        yield Comparison(case.name, "iterations", None, expectation.iterations, outcome.metrics.get("iterations"), 0)


def boundary_label(study: Study, boundary: str) -> str:
    """As the study names it. The sides that `others` covers are listed one by one."""
    key = study.side_names.get(boundary, OTHERS)
    return boundary if key == OTHERS else key
