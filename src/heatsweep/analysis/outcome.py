"""What the tables need from one case's dataset."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from heatsweep.analysis.levels import Level
from heatsweep.analysis.richardson import round_off
from heatsweep.analysis.stations import Probe
from heatsweep.methods.catalogue import method_of
from heatsweep.model.geometry.body import Body
from heatsweep.model.geometry.grid import Grid
from heatsweep.store.reading import frames, open_case
from heatsweep.study.case import Case, Mesh, adapter
from heatsweep.study.values.value import evaluate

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


@dataclass(eq=False)
class Outcome:
    """Arrays have a row for each saved time, or one row when steady."""

    case: Case
    status: str  # ok, skipped or failed
    reason: str = ""
    file: str = ""
    warning: str = ""
    metrics: dict[str, Any] = field(default_factory=dict)
    mesh: Mesh | None = None  # as solved
    temperature: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    estimate: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    scope: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))  # what each estimate covers
    heat_flow: np.ndarray | None = None
    extremes: tuple[float, float] = (0.0, 0.0)
    solver_error: float = 0.0
    round_off: float = 0.0
    is_unstable: bool = False
    has_changes: bool = False  # whether its dataset has the change of each iteration
    levels: list[Level] = field(default_factory=list)

    @property
    def is_ok(self) -> bool:
        return self.status == "ok"

    @property
    def rank(self) -> tuple[bool, int, float, float]:
        """Higher for a result that is likelier to be near the truth."""
        order = method_of(self.case).time_order or np.inf
        return not self.is_unstable, self.metrics["nodes"], order, -self.metrics.get("time_step", self.solver_error)

    @property
    def times(self) -> tuple[float | None, ...]:
        return self.case.problem.saves or (None,)


def exact_field(case: Case, grid: Grid, t: float | None) -> np.ndarray:
    assert case.exact is not None
    return np.broadcast_to(evaluate(case.exact, {**grid.nodes, "t": t}), grid.shape)


def solved_mesh(case: Case, attrs: dict[str, Any]) -> Mesh:
    return Mesh(case.mesh.spacing, case.mesh.refine, doublings=int(attrs.get("doublings", 0)))


def read_outcome(case: Case, folder: Path, name: str) -> Outcome:
    with open_case(folder / name) as file:
        attrs = {key: value.item() if isinstance(value, np.generic) else value for key, value in file.__dict__.items()}
        outcome = Outcome(case, "ok", file=name, warning=attrs.get("warning", ""), mesh=solved_mesh(case, attrs))
        nodes = {axis: file[axis][:] for axis in case.problem.axes}
        probe, norms = Probe(case.problem, nodes, case.stations), _Norms(outcome)
        outcome.temperature = np.empty((len(outcome.times), len(case.stations)))
        for rows, block in frames(file):
            outcome.temperature[rows] = probe(block)
            norms.add(outcome.times[rows], block)
        outcome.has_changes = "change" in file.variables
        if "heat_flow" in file.variables:
            outcome.heat_flow = np.atleast_2d(file["heat_flow"][...].T)
        mean = float(np.ravel(file["mean_temperature"][...])[-1])
    outcome.metrics = {key: attrs[key] for key in METRICS if key in attrs} | {"mean_temperature": mean} | norms.metrics
    outcome.estimate = np.full(outcome.temperature.shape, np.nan)
    outcome.scope = np.full(outcome.temperature.shape, "", dtype=object)
    outcome.extremes = attrs["coldest"], attrs["hottest"]
    outcome.solver_error = attrs.get("solver_error", 0.0)
    outcome.round_off = round_off(max(map(abs, outcome.extremes)), max(map(len, nodes.values())))
    outcome.is_unstable = bool(attrs.get("unstable"))
    outcome.levels = adapter(list[Level]).validate_json(attrs["levels"]) if "levels" in attrs else []
    return outcome


class _Norms:
    """The largest and the root-mean-square error over the body, each at its worst saved time after the start."""

    def __init__(self, outcome: Outcome) -> None:
        self.case = outcome.case
        self.metrics: dict[str, float] = {}
        if self.case.exact is not None and outcome.mesh is not None:
            self.grid = Grid.of(self.case.problem, outcome.mesh)
            self.volume = self.grid.spread(Body(self.case.problem, self.grid).solid).full

    def add(self, times: tuple[float | None, ...], fields: np.ndarray) -> None:
        for t, u in zip(times, fields, strict=True):
            if self.case.exact is None or t == 0:
                continue
            error = np.where(self.volume > 0, u - exact_field(self.case, self.grid, t), 0.0)
            with np.errstate(over="ignore"):
                norms = {"error_max": abs(error).max(), "error_l2": np.sqrt(np.average(error**2, weights=self.volume))}
            self.metrics = {key: float(np.maximum(norm, self.metrics.get(key, 0))) for key, norm in norms.items()}
