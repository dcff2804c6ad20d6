"""Plans the reference series, which give a total error to the cases that the sweep's own series cannot.

A reference is a series of `auto` on heatsweep's own grids. Its solves are stored and reused as cases are, but they are
in no table.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from heatsweep.accuracy.estimates.grids import families, grouped, labels_apart_from, mean_spacing
from heatsweep.accuracy.scales.features import RESOLVED
from heatsweep.mesh.body.choice import likely_nodes
from heatsweep.mesh.mesh import Mesh
from heatsweep.mesh.tensor.division import is_followed
from heatsweep.problem.cases.case import DEFAULT_METHOD, Case, SolverSettings
from heatsweep.problem.cases.names import case_names
from heatsweep.refusals import Refusal
from heatsweep.solving.planning.cost import Cost, cost_of
from heatsweep.solving.planning.grading import Grading
from heatsweep.solving.planning.large_grids import is_large
from heatsweep.system.rates import separate
from heatsweep.system.size import SystemSize
from heatsweep.system.system import System

# References are cheap if, together, they take no longer than this, or than this share of the study's own solving.
_CHEAP_SECONDS = 4.0
_CHEAP_SHARE = 0.5
_LAST_RESORT = 3  # times that, for the coarsest series, without which there would be no estimate at all
_CHEAP_BYTES = 3e8  # of disk; or as much as the study's own datasets
_LEAST_SECONDS = 0.03  # that any reference takes
_SEARCH_ALLOWANCE = 4  # times that, where each solve is a search
_SAMPLES = 4  # that get references, to stand for all
REFERENCE = "reference"  # with its intervals, the resolution of such a solve
_LEVELS = 4
_FINER = 2  # times the finest case, which makes the reference's own error a quarter of that case's, or less

_Level = tuple[Case, Cost | None]  # one solve of a series. It has no cost if the sweep has it already


@dataclass
class References:
    """The reference solves of a study, with their costs by name.

    `series` names the solves of each problem's reference, coarsest first. Some of them may be cases of the sweep.
    """

    cases: list[Case] = field(default_factory=list)
    costs: dict[str, Cost] = field(default_factory=dict)
    series: list[tuple[str, ...]] = field(default_factory=list)
    left_out: int = 0  # problems that would need one, were it cheap


def plan_references(
    cases: list[Case],
    costs: dict[str, Cost],
    grading_of: Callable[[Case], Grading],
    wanted: bool | None,
    progress: Callable[[float], None],
) -> References:
    """Plan a reference series for each problem that needs one, and can afford it.

    `wanted` is the study's `errors`: True allows whatever the limits do, False allows none, and None cheap ones.
    `progress` is told the share of the problems that are done.
    """
    planned = References()
    solved = [
        case
        for case in cases
        if case.name in costs and case.mesh_spec.accuracy is None and (case.sample or 0) <= _SAMPLES
    ]
    problems = grouped(solved, lambda case: labels_apart_from(case, "method", "resolution"))
    lacking = [own for own in problems if wanted is not False and _lacks_total_errors(own, costs)]
    if not lacking:
        return planned
    cheap_seconds = _CHEAP_SECONDS * (_SEARCH_ALLOWANCE if cases[0].search else 1)
    study_seconds = sum(cost.seconds for cost in costs.values())
    study_disk = sum(cost.disk for cost in costs.values())
    # Each problem's budget.
    seconds = max(cheap_seconds, _CHEAP_SHARE * study_seconds) / len(lacking)
    disk = max(_CHEAP_BYTES, study_disk) / len(lacking)
    for done, own in enumerate(lacking):
        progress(done / len(lacking))
        is_planned = False
        if wanted or seconds >= _LEAST_SECONDS:
            limits = own[0].limits
            ladder = _Ladder(own, grading_of(own[0]))
            if ladder.averages_what_is_followed and not _lacks_series(own, costs):
                continue
            is_planned = ladder.plan(planned, seconds, disk)
            if wanted and not is_planned:
                is_planned = ladder.plan(planned, limits.accuracy_seconds, 1e9 * limits.output_gb)
        if not is_planned and _lacks_series(own, costs):
            planned.left_out += 1
    return planned


def _lacks_series(cases: list[Case], costs: dict[str, Cost]) -> bool:
    """Whether some of one problem's cases are in no series of grids that also shows their error in time."""
    without_time_error = {case.mesh_spec for case in cases if not costs[case.name].steps}
    for own in grouped(cases, lambda case: case.method):
        for family in families(own):
            is_compared = all(case.mesh_spec in without_time_error for case in family.cases)
            if family.flaw or not (is_compared or family.shrinks_its_step(lambda case: costs[case.name].steps)):
                return True
    return False


def _lacks_total_errors(cases: list[Case], costs: dict[str, Cost]) -> bool:
    """Whether one problem's cases lack a regular series, or some method's finest grid leaves a feature unresolved."""
    if _lacks_series(cases, costs):
        return True
    if any(family.is_erratic for own in grouped(cases, lambda case: case.method) for family in families(own)):
        return True
    finest = [min(own, key=mean_spacing).resolution_checks for own in grouped(cases, lambda case: case.method)]
    return any(max(*one.spacing_ratio, one.run_spacing_ratio) > RESOLVED or one.is_singular for one in finest)


class _Ladder:
    """The grids that one problem's reference may use, each of twice the intervals of the one before."""

    def __init__(self, cases: list[Case], grading: Grading) -> None:
        self.cases = cases
        self.grading = grading
        self._levels: dict[int, _Level | None] = {}

    @property
    def averages_what_is_followed(self) -> bool:
        """Whether its grids average an array that the sweep follows, so that they would be the worse of the two."""
        finest = min(self.cases, key=mean_spacing)
        own = self.grading.even(self.grading.default[-1])
        return is_followed(finest.problem, finest.mesh_spec) and not is_followed(finest.problem, own)

    def _tops(self) -> Iterator[int]:
        """Yield the intervals of the finest levels to try, from the best down to that of the default series."""
        finest = max(self.grading.lengths[0] / case.mesh_spec.spacing[0] for case in self.cases)
        top = self.grading.default[-1]
        while top < _FINER * finest:
            top *= 2
        while top >= self.grading.default[-1]:
            yield top
            top //= 2

    def plan(self, planned: References, seconds: float, disk: float) -> bool:
        """Add the best series that fits these budgets, if any does."""
        for top in self._tops():
            allowed = seconds * (_LAST_RESORT if top == self.grading.default[-1] else 1)
            wanted = [top >> halvings for halvings in reversed(range(_LEVELS))]
            levels = [level for intervals in wanted if (level := self._level(intervals))]
            if not _fits(levels, allowed, disk):
                continue
            is_uniform = separate(self.grading.surveyed) is not None  # so that no layer spoils the scaled step
            if self.cases[0].problem.saves and not is_uniform:
                levels = [level for case, cost in levels if (level := _checked(case, cost))]
            if _fits(levels, allowed, disk):
                planned.cases += [case for case, cost in levels if cost]
                planned.costs |= {case.name: cost for case, cost in levels if cost}
                planned.series.append(tuple(case.name for case, _ in levels))
                return True
        return False

    def _level(self, intervals: int) -> _Level | None:
        """Return a level, priced without its mesh; or None if it has too many nodes."""
        if intervals not in self._levels:
            self._levels[intervals] = self._new_level(intervals)
        return self._levels[intervals]

    def _new_level(self, intervals: int) -> _Level | None:
        first = self.cases[0]
        mesh_spec = self.grading.chosen(intervals)
        for case in self.cases:
            if (case.method, case.mesh_spec, case.solver) == (DEFAULT_METHOD, mesh_spec, SolverSettings()):
                return case, None
        if likely_nodes(first.problem, mesh_spec) > first.limits.nodes:
            return None
        case = replace(
            first,
            name=reference_name(first, intervals),
            method=DEFAULT_METHOD,
            resolution=f"{REFERENCE} {intervals}",
            mesh_spec=mesh_spec,
            solver=SolverSettings(guess=first.solver.guess),
            exact=None,
            resolution_checks=self.grading.features.resolution_checks(mesh_spec),
            resolved_for=None,
            has_deferred_checks=False,
            early_warning="",
        )
        return case, cost_of(SystemSize(self.grading.surveyed, mesh_spec), case)


def _fits(levels: list[_Level], seconds: float, disk: float) -> bool:
    """Whether a series has all its levels, and their new solves keep within these budgets."""
    costs = [cost for _, cost in levels if cost]
    is_whole = len(levels) == _LEVELS
    return is_whole and sum(cost.seconds for cost in costs) <= seconds and sum(cost.disk for cost in costs) <= disk


def _checked(case: Case, cost: Cost | None) -> _Level | None:
    """Check a level of a transient on its own grid, and return it with its price there, or None if it is refused.

    That price rests on the stable step, which a film or a thin layer can put far from the one that was scaled.
    A case of the sweep needs no price, and one on a large grid keeps its scaled `cost`.
    """
    if cost is None or is_large(case):
        return case, cost
    try:
        return case, cost_of(SystemSize(System(Mesh.of(case.problem, case.mesh_spec))), case)
    except Refusal:
        return None


def reference_name(case: Case, intervals: int) -> str:
    labels = case.labels | {"method": DEFAULT_METHOD, "resolution": f"{REFERENCE} {intervals}"}
    return case_names([labels])[0]
