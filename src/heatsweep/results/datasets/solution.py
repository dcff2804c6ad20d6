"""A solved case with its mesh: the fourth link of Problem → Mesh → System → Solution → Estimate."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from heatsweep.mesh.mesh import Mesh
from heatsweep.mesh.tensor.doubling import both_sides
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.experiments import Found
from heatsweep.problem.cases.serialising import WRITES_STORED_NAMES, adapter, stored_as
from heatsweep.results.datasets.coupled import FLUID_TEMPERATURE, SWITCHING_VARIABLES, SwitchHistory
from heatsweep.results.datasets.fronts import PASSAGE_VARIABLES, FrontPassage
from heatsweep.results.datasets.names import at_every_node, stored_triangulation
from heatsweep.results.datasets.source import OpenDataset

_COUNTS = ("iterations", "steps", "solve_seconds", "energy_imbalance", "nodes", "time_step")
_SMALL_VARIABLES: tuple[str, ...] = ("heat_flow", "total_heat_flow", "front_error", "mean_temperature", "modelled")
_SMALL_VARIABLES += (FLUID_TEMPERATURE, *SWITCHING_VARIABLES, *PASSAGE_VARIABLES)


@dataclass(frozen=True)
class RunValue:
    """What a solve found by following a value through its steps."""

    __pydantic_config__ = WRITES_STORED_NAMES

    value: float | None
    uncertainty: float = stored_as("doubt", default=0.0)  # of interpolating between the steps
    gain: float = 1.0  # its change for each unit by which the followed value is off
    note: str = ""
    gains: dict[str, float] | None = None  # in place of `gain` for a followed formula: by each value that it uses
    age: float | None = None  # of a time that rests on one point: how long after a jump or a switching it comes
    # How near it came to each level that would have changed it. `level` is that of a time, and conditions are numbered.
    clearances: dict[str, float] | None = None

    def gains_by_name(self, followed: str) -> dict[str, float]:
        """Return its change for each unit of error in each value that it rests on, given the name of the `followed`."""
        return {followed: self.gain} if self.gains is None else self.gains


@dataclass(frozen=True)
class VariantValue:
    """An answer from the solve of a variant, with the errors that this solve can tell. None is not finite."""

    value: float | None
    solver_error: float | None  # with its round-off
    front_error: float | None
    per_degree: float | None
    note: str = ""
    place: tuple[float, ...] | None = None  # of a `max` or a `min`


@dataclass(frozen=True)
class Solution:
    """All that a solve leaves but its fields, which may be too large to hold and so go by a saved time at a time.

    Arrays have a row for each saved time, or one when steady. Temperatures and errors are in the study's degrees.
    """

    case: Case
    mesh: Mesh
    heat_flows: np.ndarray | None  # into the body, with a column for each of `Problem.boundaries`
    total_heat_flow: np.ndarray | None
    gross_heat_flow: float  # the most that crosses the surface at a saved time, with both directions counted
    mean_temperatures: np.ndarray
    fluid_temperatures: np.ndarray | None  # with a column for each fluid
    switches: dict[str, SwitchHistory]
    close_calls: np.ndarray  # rows of a time, a switch, and how far past its limit what it watches turned then
    front_errors: np.ndarray  # that a melting front between two nodes may leave
    front_passage: FrontPassage | None
    coldest: float  # over the saved times
    hottest: float
    spread: float  # the widest range of the temperatures, between the saved times too
    solver_error: float
    is_over_relaxed: bool
    is_unstable: bool
    warning: str
    unbounded_flows: list[str]  # the boundaries whose heat flow has no finite limit
    whole_run: dict[str, RunValue]  # by answer
    variants: dict[str, VariantValue]  # by answer
    found: dict[str, Found]  # by sought parameter
    modelled: np.ndarray  # the value for each measured reading
    refinement: str | None  # the JSON record of a refinement to an accuracy
    counts: dict[str, Any]  # of steps, seconds and the like, under the names of their columns

    @classmethod
    def of(cls, case: Case, mesh: Mesh, variables: Mapping[str, Any], attrs: Mapping[str, Any]) -> "Solution":
        """Make one from a dataset's small variables and its attributes."""
        means = np.atleast_1d(variables["mean_temperature"])
        return cls(
            case=case,
            mesh=mesh,
            heat_flows=np.atleast_2d(variables["heat_flow"].T) if "heat_flow" in variables else None,
            total_heat_flow=np.atleast_1d(variables["total_heat_flow"]) if "total_heat_flow" in variables else None,
            gross_heat_flow=attrs.get("gross_heat_flow", 0.0),
            mean_temperatures=means,
            fluid_temperatures=np.atleast_2d(variables[FLUID_TEMPERATURE].T) if case.problem.fluids else None,
            switches=SwitchHistory.of_each(case.problem, variables),
            close_calls=np.reshape(json.loads(attrs.get("close_calls", "[]")), (-1, 3)),
            front_errors=np.broadcast_to(variables.get("front_error", 0.0), means.shape),
            front_passage=FrontPassage.of(variables),
            coldest=attrs["coldest"],
            hottest=attrs["hottest"],
            spread=attrs.get("spread", attrs["hottest"] - attrs["coldest"]),
            solver_error=attrs.get("solver_error", 0.0),
            is_over_relaxed=attrs.get("omega", 1) > 1,
            is_unstable=bool(attrs.get("unstable")),
            warning=attrs.get("warning", ""),
            unbounded_flows=adapter(list[str]).validate_json(attrs.get("unbounded_flows", "[]")),
            whole_run=adapter(dict[str, RunValue]).validate_json(attrs.get("whole_run", "{}")),
            variants=adapter(dict[str, VariantValue]).validate_json(attrs["variants"]) if "variants" in attrs else {},
            found=adapter(dict[str, Found]).validate_json(attrs["found"]) if "found" in attrs else {},
            modelled=variables.get("modelled", np.empty(0)),
            refinement=attrs.get("refinement"),
            counts={name: attrs[name] for name in _COUNTS if name in attrs},
        )


class StoredSolution:
    """A dataset that is open for reading: its `solution`, on the mesh that it was solved on, and its fields."""

    def __init__(self, case: Case, file: OpenDataset) -> None:
        self._file = file
        attrs = file.attrs
        if case.search and case.search.recipe:  # the dataset is of the case at the values that were found
            case = replace(file.stored_case(), name=case.name, tags=case.tags, row=case.row, sample=case.sample)
        spec = replace(case.mesh_spec, doublings=attrs.get("doublings", 0))
        mesh = Mesh.of(case.problem, spec, stored_triangulation(file.variables))
        small = {name: file[name][...] for name in _SMALL_VARIABLES if name in file.variables}
        self.solution = Solution.of(case, mesh, small, attrs)

    def has(self, variable: str) -> bool:
        return variable in self._file.variables

    def fields(self, name: str) -> Iterator[tuple[slice, np.ndarray]]:
        """Yield a field at every node of the mesh, in blocks of saved times, each with the rows that it is for."""
        for rows in self._file.blocks(self._stored_name(name)):
            yield rows, self.field(name, rows)

    def field(self, name: str, rows: slice) -> np.ndarray:
        """Read a field at every node of the mesh, at some of the saved times."""
        block = self._file.at_times(self._stored_name(name), rows)
        if doubling := self.solution.mesh.grid.doubling:
            on_contacts = np.atleast_2d(self._file[both_sides(name)][...].T)
            return doubling.restored(block, on_contacts[rows])
        return block

    def _stored_name(self, name: str) -> str:
        return at_every_node(name) if self.solution.mesh.grid.plane else name
