"""Runs a case's `find` or `fit`, and sets it beside any readings."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from heatsweep.clock import untimed, working_seconds
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.experiments import Found
from heatsweep.problem.cases.serialising import adapter
from heatsweep.results.datasets.layout import Layout, Variable, described, udunits
from heatsweep.solving.one_case.run import RunOptions
from heatsweep.solving.searches.find import Finder
from heatsweep.solving.searches.fit import Fitter
from heatsweep.solving.searches.trials import Trials

_LOADED = {"find": ["optimize"], "fit": ["optimize", "stats"], "compare": []}  # of SciPy, which loads each on first use


@dataclass(frozen=True)
class Searched:
    """What a search adds to the dataset. `case` is that at the values found, with its readings."""

    case: Case
    found: dict[str, Found]
    modelled: np.ndarray
    trials: int
    seconds: float

    def add_to(self, rest: Layout) -> None:
        assert self.case.search is not None
        warnings = [rest.attrs.get("warning"), *(f"{name}: {one.note}" for name, one in self.found.items() if one.note)]
        rest.attrs |= {"warning": text} if (text := "; ".join(filter(None, warnings))) else {}
        rest.attrs["case"] = adapter(Case).dump_json(self.case, exclude_none=True).decode()
        rest.attrs["found"] = adapter(dict[str, Found]).dump_json(self.found).decode()
        rest.attrs |= {"trials": self.trials, "solve_seconds": rest.attrs["solve_seconds"] + self.seconds}
        if not (measured := self.case.search.measured):
            return
        dims, unit = ("reading",), udunits(self.case.problem.units.time)
        names = np.repeat(np.array(list(measured), dtype=object), [len(one.values) for one in measured.values()])
        rest.variables |= {
            "reading_of": Variable(dims, {"long_name": "station or answer that was read"}, names),
            "reading_t": Variable(
                dims,
                described("time of the reading", unit),
                np.concatenate([one.times or [np.nan] for one in measured.values()]),
            ),
            "measured": Variable(
                dims, {"long_name": "reading"}, np.concatenate([one.values for one in measured.values()])
            ),
            "modelled": Variable(dims, {"long_name": "the model's value for the reading"}, self.modelled),
        }


def search(planned: Case, options: RunOptions) -> tuple[Case, Searched]:
    """The case that is left to be solved, and what was found."""
    assert planned.search is not None
    with untimed():
        for module in _LOADED[planned.search.kind]:
            getattr(scipy, module)
    began, trials, asked = working_seconds(), Trials(planned, options), planned.search
    found: dict[str, Found] = {}
    modelled = np.empty(0)
    if asked.kind == "find":
        found = Finder(asked, trials).run()
    elif asked.kind == "fit":
        found, modelled = Fitter(asked, trials).run()
    values = {name: one.value for name, one in found.items()}
    if asked.measured and asked.kind != "fit":
        modelled = np.array(
            trials.solve(values, {name: one.times for name, one in asked.measured.items()}).values, dtype=float
        )
    case = trials.case_at(values)
    kept = replace(case, search=replace(asked, recipe=None))
    return replace(case, search=None), Searched(kept, found, modelled, trials.count, working_seconds() - began)
