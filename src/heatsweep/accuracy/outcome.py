"""What the tables need from one case's dataset."""

from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from heatsweep.accuracy.estimates.estimator import PERHAPS_NOT_EMPTY
from heatsweep.accuracy.estimates.grids import TOO_FEW
from heatsweep.accuracy.estimates.refinement import RefinementRecord
from heatsweep.accuracy.quantities.base import ANSWERS, HEAT_FLOWS, CaseOnMesh
from heatsweep.accuracy.quantities.post_processor import PostProcessor, Quantities
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.experiments import Found
from heatsweep.problem.cases.serialising import adapter
from heatsweep.problem.values.value import evaluate
from heatsweep.results.datasets.coupled import SwitchHistory
from heatsweep.results.datasets.solution import StoredSolution
from heatsweep.results.datasets.source import DatasetSource, OpenDataset
from heatsweep.solvers.catalogue import method_of

METRICS = (
    "iterations",
    "steps",
    "solve_seconds",
    "mean_temperature",
    "error_max",
    "error_l2",
    "energy_imbalance",
    "nodes",
    "time_step",
)


@dataclass(frozen=True)
class Best:
    """The best values that a study has for the true ones, bounds on their `errors`, and what those cover."""

    values: np.ndarray
    errors: np.ndarray
    scopes: np.ndarray

    @classmethod
    def unknown(cls, shape: tuple[int, ...] = (0, 0)) -> "Best":
        return cls(np.full(shape, np.nan), np.full(shape, np.nan), np.full(shape, "", dtype=object))


@dataclass(eq=False)
class Outcome:
    """One case's result. `errors`, their `scopes`, and the `notes` on them are shaped like `quantities.values`."""

    case: Case
    status: str  # ok, skipped or failed
    reason: str = ""
    file: str = ""  # its dataset, relative to the study's results, if that is stored
    source: DatasetSource | None = None  # its dataset, unless that was let go
    warning: str = ""
    estimate_warning: str = ""  # a warning about the values that have no estimate
    metrics: dict[str, Any] = field(default_factory=dict)
    quantities: Quantities = field(default_factory=Quantities.none)
    errors: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    scopes: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    notes: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    best: Best = field(default_factory=Best.unknown)  # the same for all the cases of one problem
    extremes: tuple[float, float] = (0.0, 0.0)
    solver_error: float = 0.0
    is_unstable: bool = False
    has_changes: bool = False  # whether its dataset has the change of each iteration
    refinement: RefinementRecord | None = None
    switches: dict[str, SwitchHistory] = field(default_factory=dict)
    # After a search, `case` is that at the values found, and this is the one that it started from.
    planned: Case | None = None
    found: dict[str, Found] = field(default_factory=dict)
    modelled: np.ndarray = field(default_factory=lambda: np.empty(0))  # for each reading

    @property
    def is_ok(self) -> bool:
        return self.status == "ok"

    @property
    def rank(self) -> tuple[bool, int, float, float]:
        """A key to sort by, which is higher for a result that is likelier to be near the truth."""
        order = method_of(self.case).time_order or np.inf
        step_or_error = self.metrics.get("time_step", self.solver_error)
        return not self.is_unstable, self.metrics["nodes"], order, -step_or_error

    @property
    def times(self) -> tuple[float | None, ...]:
        return self.case.problem.saves or (None,)

    @property
    def temperature(self) -> np.ndarray:
        """The temperatures as (saved times, stations). `estimate` and `scope` are laid out alike."""
        return self.quantities.values[:, : len(self.case.stations)]

    @property
    def estimate(self) -> np.ndarray:
        return self.errors[:, : len(self.case.stations)]

    @property
    def scope(self) -> np.ndarray:
        return self.scopes[:, : len(self.case.stations)]

    @property
    def heat_flow(self) -> np.ndarray | None:
        columns = self.quantities.group(HEAT_FLOWS)
        return self.quantities.values[:, columns] if columns else None

    @property
    def warnings(self) -> str:
        return "; ".join(filter(None, (self.warning, self.estimate_warning)))

    def open(self) -> AbstractContextManager[OpenDataset]:
        """Open the dataset of a solved case."""
        assert self.source is not None
        return self.source.open()

    def comparisons(self) -> dict[str, tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Return for all that is measured: the times (NaN for a single value), the readings, and the solved values."""
        measured = self.case.search.measured if self.case.search else {}
        counts = [len(one.values) for one in measured.values()]
        parts = np.split(self.modelled, np.cumsum(counts, dtype=int))
        return {
            name: (np.array(one.times or [np.nan]), np.array(one.values), own)
            for (name, one), own in zip(measured.items(), parts, strict=False)
        }

    def listed(self, group: str) -> list[int]:
        """Return the indices of one group's columns, in the study's order."""
        columns = self.quantities.group(group)
        if group != ANSWERS:
            return columns
        order = list(self.case.answers)
        return sorted(columns, key=lambda index: order.index(self.quantities.columns[index].name))

    @property
    def has_better_values(self) -> bool:
        """Whether any of its best values has a smaller error than its own."""
        return bool((self.best.errors < self.errors).any())

    def at_its_best(self) -> "Outcome":
        """Return the outcome with the study's best values and their errors in place of its own."""
        best = self.best
        return replace(
            self, quantities=replace(self.quantities, values=best.values), errors=best.errors, scopes=best.scopes
        )

    def assign(self, errors: np.ndarray, scope: str, best: tuple[np.ndarray, np.ndarray] | None = None) -> None:
        """Take these errors wherever they are known, and with them the `best` values and errors of the same source."""
        is_known = np.isfinite(errors)
        self.errors[is_known] = errors[is_known]
        self.scopes[is_known] = scope
        best_values, best_errors = best or (self.quantities.values, errors)
        self.best.values[is_known] = best_values[is_known]
        self.best.errors[is_known] = best_errors[is_known]

    @property
    def lacks_estimate(self) -> np.ndarray:
        """For each value: whether it has no estimate, or is empty only perhaps for want of a finer grid."""
        is_empty = np.isnan(self.quantities.values)
        return np.where(is_empty, np.isin(self.notes, PERHAPS_NOT_EMPTY), np.isnan(self.errors))

    def note(self, row: int, column: int) -> str:
        """Say why a value is empty, or has no estimate."""
        note = self.notes[row, column]
        if np.isnan(self.quantities.values[row, column]):
            why = self.quantities.notes.get(self.quantities.columns[column].name, "")
            return f"{why}; but {note}" if note in PERHAPS_NOT_EMPTY else why
        return f"no error estimate: {note}" if np.isnan(self.errors[row, column]) else ""


def read_outcome(case: Case, source: DatasetSource, file: str = "") -> Outcome:
    """Read a case's dataset and work out its values. They have no error estimates yet."""
    with source.open() as dataset:
        stored = StoredSolution(case, dataset)
        solution = stored.solution
        saves = solution.case.problem.saves
        post_processor = PostProcessor(solution.case, solution.mesh)
        norms = _Norms(post_processor.site)
        for variable in sorted(filter(stored.has, post_processor.fields)):
            for rows, block in stored.fields(variable):
                post_processor.add(variable, block)
                if variable == "u":
                    norms.add(saves[rows] if saves else (None,), block)
        has_changes = stored.has("change")
    quantities = post_processor.quantities(solution)
    shape = quantities.values.shape
    refinement = adapter(RefinementRecord).validate_json(solution.refinement) if solution.refinement else None
    if refinement:  # such a case reports its best values
        quantities = replace(quantities, values=refinement.fit(quantities).best_of(quantities.values)[0])
    return Outcome(
        solution.case,
        "ok",
        file=file,
        source=source,
        warning=solution.warning,
        metrics=solution.counts | {"mean_temperature": float(solution.mean_temperatures[-1])} | norms.metrics,
        quantities=quantities,
        errors=np.full(shape, np.nan),
        scopes=np.full(shape, "", dtype=object),
        notes=np.full(shape, "the step is unstable" if solution.is_unstable else TOO_FEW, dtype=object),
        best=Best.unknown(shape),
        extremes=(solution.coldest, solution.hottest),
        solver_error=solution.solver_error,
        is_unstable=solution.is_unstable,
        has_changes=has_changes,
        planned=case if case.search and case.search.recipe else None,
        found=solution.found,
        modelled=solution.modelled,
        refinement=refinement,
        switches=solution.switches,
    )


class _Norms:
    """The largest and the root-mean-square error over the body, each at its worst saved time after the start."""

    def __init__(self, site: CaseOnMesh) -> None:
        self.site = site
        self.metrics: dict[str, float] = {}

    def add(self, times: tuple[float | None, ...], fields: np.ndarray) -> None:
        exact = self.site.case.exact
        if exact is None:
            return
        grid = self.site.mesh.grid
        volume = grid.spread(self.site.mesh.body.solid).full
        for t, u in zip(times, fields, strict=True):
            if t == 0:
                continue
            error = np.where(volume > 0, u - evaluate(exact, {**grid.sided_nodes, "t": t}), 0.0)
            with np.errstate(over="ignore"):
                norms = {"error_max": abs(error).max(), "error_l2": np.sqrt(np.average(error**2, weights=volume))}
            self.metrics = {key: float(np.maximum(norm, self.metrics.get(key, 0))) for key, norm in norms.items()}
