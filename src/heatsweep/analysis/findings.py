"""All that is known of a study once its cases are solved."""

from dataclasses import dataclass

import numpy as np

from heatsweep.analysis.convergence import Series, analyse, apart_from, grouped
from heatsweep.analysis.expectations import Verdict, check_expectations
from heatsweep.analysis.outcome import Outcome
from heatsweep.study.case import Study
from heatsweep.study.values.units import Units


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

    def best(self, of_each_method: bool = False) -> list[Outcome]:
        """The most trustworthy case of each material and choice of parameters. A swept time step is no such choice."""
        steps = {series.step_parameter for series in self.series if series.step_parameter}
        groups = grouped(self.solved, apart_from("resolution", *steps, *["method"] * (not of_each_method)))
        return [max(group, key=lambda outcome: outcome.rank) for group in groups]

    def doubts(self) -> list[str]:
        """The value without an estimate that moved most between its last two grids, if that is more than 1%."""
        worst, said = 0.01, []
        for series in (one for one in self.series if one.step_parameter is None and len(one.outcomes) > 1):
            before, last = series.outcomes[-2:]
            moved = np.where(np.isnan(series.fit.error), abs(last.temperature - before.temperature), 0)
            moved[[t == 0 for t in last.times]] = 0
            spread = last.extremes[1] - last.extremes[0]
            if moved.max(initial=0) > max(worst * spread, 10 * last.round_off):
                row, column = np.unravel_index(moved.argmax(), moved.shape)
                worst, when = moved.max() / spread, "" if last.times[row] is None else f" at t = {last.times[row]:g}"
                said = [
                    f"{last.case.name}: station {list(last.case.stations)[column]}{when} moved by {moved.max():.2g} "
                    f"degrees from the grid before, and has no error estimate ({series.fit.note[row, column]}). "
                    "Refine further, with `refine` round thin parts, or use `resolution: {accuracy: ...}`"
                ]
        return said

    @property
    def units(self) -> Units:
        return self.study.cases[0].problem.units

    @property
    def axes(self) -> dict[str, list[str | float]]:
        """The values along each of the sweep's axes."""
        labels = [case.labels for case in self.study.cases]
        return {axis: list(dict.fromkeys(one[axis] for one in labels)) for axis in labels[0]}
