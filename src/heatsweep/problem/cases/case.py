"""One solve of a sweep, and the settings of its method."""

from dataclasses import dataclass, field
from typing import Any

from heatsweep.problem.cases.answers import Answer, needed_for
from heatsweep.problem.cases.experiments import Search
from heatsweep.problem.cases.folders import case_folder
from heatsweep.problem.cases.limits import Limits
from heatsweep.problem.cases.mesh_spec import MeshSpec, ResolutionChecks
from heatsweep.problem.cases.serialising import WRITES_STORED_NAMES, stored_as
from heatsweep.problem.keys import Count, Flag, Number, Varying, stored
from heatsweep.problem.places import Place, Point
from heatsweep.problem.problem import Problem
from heatsweep.problem.values.units import DEGREES, TEMPERATURE
from heatsweep.problem.values.value import Value


@dataclass(frozen=True)
class SolverSettings:
    """The settings of the methods."""

    step: float | None = None  # this and the next come from `time`
    fourier: float | None = None
    tolerance: float | None = stored(Number("The error that iteration or stepping may leave", DEGREES, above=0))
    stop_change: float | None = stored(
        Number("Stop once an iteration changes no node by this, or by a share of itself such as 1%", DEGREES, above=0)
    )
    is_change_relative: bool | None = None  # `stop_change` is then that share
    guess: Value | None = stored(Varying("Where a steady iteration starts", TEMPERATURE))
    omega: float | None = stored(
        Number("SOR's factor", above=0, below=2, why="SOR converges only for omega between 0 and 2")
    )
    max_iterations: int | None = stored(Count("The most iterations to try"))
    allow_unstable: bool = stored(Flag("Run an unstable explicit step, to show what happens"), False)


@dataclass(frozen=True)
class Variant:
    """A case at other values of some parameters, which is solved on the case's grid for the answers that it `reports`.

    Its stations and answers are those, and all that they use.
    """

    problem: Problem
    stations: dict[str, Point]
    station_places: dict[str, Place]
    answers: dict[str, Answer]
    reports: tuple[str, ...]


@dataclass(frozen=True)
class Case:
    """One solve of a sweep. `skip` says why it cannot be solved, if it cannot."""

    __pydantic_config__ = WRITES_STORED_NAMES

    name: str
    material: str
    method: str
    resolution: str
    parameters: dict[str, float]  # the swept ones
    problem: Problem = field(repr=False)
    mesh_spec: MeshSpec = field(repr=False, metadata={"alias": "mesh"})
    solver: SolverSettings = field(repr=False)
    stations: dict[str, Point] = field(default_factory=dict, repr=False)
    exact: Value | None = field(default=None, repr=False)
    limits: Limits = field(default=Limits(), repr=False)
    skip: str | None = None
    answers: dict[str, Answer] = field(default_factory=dict, repr=False)
    resolution_checks: ResolutionChecks = stored_as("hazards", default=ResolutionChecks(), repr=False)
    station_places: dict[str, Place] = field(default_factory=dict, repr=False)  # of those that say where they are `in`
    tags: dict[str, str | int] = field(default_factory=dict, repr=False)  # its row's label, and its sample's number
    row: int | None = field(default=None, repr=False)  # of `cases`, from 1
    sample: int | None = field(default=None, repr=False)
    search: Search | None = field(default=None, repr=False)
    variants: tuple[Variant, ...] = field(default=(), repr=False)
    has_deferred_checks: bool = field(default=False, repr=False)  # it was not tried on its grid, so its solve checks it
    early_warning: str = field(default="", repr=False)  # what trying it showed. Its dataset keeps that
    # The labels that `problem` and `mesh_spec` were worked out from, as `stamp` gave them then.
    resolved_for: str | None = field(default=None, repr=False, compare=False)

    @property
    def labels(self) -> dict[str, Any]:
        """The values that tell the case from the others of its study, by the name of their column."""
        own = {"material": self.material, "method": self.method, "resolution": self.resolution}
        return {**own, **self.tags, **self.parameters}

    def needed_for(self, names: list[str]) -> list[str]:
        """Lists the stations and answers that a solve needs to give these, with all that its switches watch."""
        return needed_for(self.answers, [*names, *(switch.watch for switch in self.problem.switches)])

    @property
    def folder(self) -> str:
        """The folder of the case's Snakemake targets, relative to its study's results."""
        return case_folder(self.labels)

    @property
    def stamp(self) -> str:
        """The labels that the problem and mesh depend on. It differs from `resolved_for` once they are edited."""
        return repr((self.material, self.resolution, sorted(self.parameters.items())))


DEFAULT_METHOD = "auto"
