"""Runs a case's `find` or `fit`, and sets it beside any readings."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from heatsweep.clock import untimed, working_seconds
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.experiments import Found
from heatsweep.problem.cases.serialising import adapter
from heatsweep.results.datasets.layout import Layout, Variable, described, udunits
from heatsweep.solving.one_case.options import RunOptions
from heatsweep.solving.searches.find import Finder
from heatsweep.solving.searches.fit import Fitter
from heatsweep.solving.searches.trials import Trials

# SciPy loads each of its modules on first use. Those that a search needs are loaded before it is timed.
_SCIPY_MODULES = {"find": ["optimize"], "fit": ["optimize", "stats"], "compare": []}


@dataclass(frozen=True)
class Searched:
    """What a search adds to the dataset. `case` is that at the values found, with its readings."""

    case: Case
    found: dict[str, Found]
    modelled: np.ndarray  # the value for each reading
    trials: int
    seconds: float

    def add_to(self, rest: Layout) -> None:
        """Adds the values found, the cost of the trials and any readings to the last part of a dataset."""
        assert self.case.search is not None
        warnings = [rest.attrs["warning"]] if rest.attrs.get("warning") else []
        warnings += [f"{name}: {one.note}" for name, one in self.found.items() if one.note]
        if warnings:
            rest.attrs["warning"] = "; ".join(warnings)
        rest.attrs["case"] = adapter(Case).dump_json(self.case, exclude_none=True).decode()
        rest.attrs["found"] = adapter(dict[str, Found]).dump_json(self.found).decode()
        rest.attrs["trials"] = self.trials
        rest.attrs["solve_seconds"] += self.seconds

        measured = self.case.search.measured
        if not measured:
            return
        names = np.repeat(np.array(list(measured), dtype=object), [len(one.values) for one in measured.values()])
        times = np.concatenate([one.times or [np.nan] for one in measured.values()])
        values = np.concatenate([one.values for one in measured.values()])
        time_unit = udunits(self.case.problem.units.time)
        dims = ("reading",)
        rest.variables |= {
            "reading_of": Variable(dims, {"long_name": "station or answer that was read"}, names),
            "reading_t": Variable(dims, described("time of the reading", time_unit), times),
            "measured": Variable(dims, {"long_name": "reading"}, values),
            "modelled": Variable(dims, {"long_name": "the model's value for the reading"}, self.modelled),
        }


def search(planned: Case, options: RunOptions) -> tuple[Case, Searched]:
    """Runs a case's search. Returns the case at the values found, which is left to be solved, and what was found."""
    asked = planned.search
    assert asked is not None
    with untimed():
        for module in _SCIPY_MODULES[asked.kind]:
            getattr(scipy, module)
    began = working_seconds()
    trials = Trials(planned, options)
    found: dict[str, Found] = {}
    modelled = np.empty(0)
    if asked.kind == "find":
        found = Finder(asked, trials).run()
    elif asked.kind == "fit":
        found, modelled = Fitter(asked, trials).run()
    values = {name: one.value for name, one in found.items()}
    if asked.measured and asked.kind != "fit":
        wanted = {name: one.times for name, one in asked.measured.items()}
        modelled = np.array(trials.solve(values, wanted).values, dtype=float)
    case = trials.case_at(values)
    kept = replace(case, search=replace(asked, recipe=None))
    return replace(case, search=None), Searched(kept, found, modelled, trials.count, working_seconds() - began)
