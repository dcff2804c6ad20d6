"""The resolved study: frozen, serialisable, with no names or parameters left to look up.

Lengths, times, temperatures and gradients are in the study's units, so that what the user typed is stored exactly.
Everything else is in SI. Datasets store these types as JSON: a new field needs a default, and none may be renamed.
"""

from dataclasses import dataclass, field
from functools import cache
from typing import Any, Literal

from pydantic import TypeAdapter

from heatsweep.study.conditions import Condition
from heatsweep.study.keys import Choice, Count, Flag, Number, Varying, stored
from heatsweep.study.limits import Limits
from heatsweep.study.values.units import DEGREES, SOURCE, TEMPERATURE, Units
from heatsweep.study.values.value import Value

Span = tuple[float, float]
Box = dict[str, Span]  # an axis left out is spanned whole
Point = dict[str, float]


@dataclass(frozen=True)
class Melting:
    """A sharp melting point, and the liquid beyond it."""

    temperature: float
    latent_heat: Value  # per volume
    conductivity: tuple[Value, ...]  # of the liquid
    capacity: Value


@dataclass(frozen=True)
class Material:
    """The properties of a solid, each a function of position times one of temperature."""

    name: str
    conductivity: tuple[Value, ...]  # per axis
    capacity: Value  # ρc; 1 where a steady problem needs none
    # Given a diffusivity alone, it stands in for the conductivity, and heat flows are unknown.
    has_conductivity: bool = True
    melting: Melting | None = None

    @property
    def phases(self) -> "tuple[Material | Melting, ...]":
        """The solid, then any liquid. Each has a `conductivity` and a `capacity`."""
        return (self, self.melting) if self.melting else (self,)


@dataclass(frozen=True)
class Patch:
    """A condition over a box of one side."""

    box: Box
    condition: Condition


@dataclass(frozen=True)
class StoredField:
    """The last field of an earlier dataset."""

    path: str
    digest: str
    kind: Literal["field"] = "field"


@dataclass(frozen=True)
class Region:
    """A box that replaces whatever it sets, or is cut out of the body."""

    box: Box
    material: Material | None = None
    source: Value | None = None
    initial: Value | StoredField | None = None
    name: str | None = None
    surface: Condition | None = None  # set on cut-outs


@dataclass(frozen=True)
class Refinement:
    """A stretch of one axis that is divided more finely."""

    axis: str
    span: Span
    factor: float


@dataclass(frozen=True)
class Problem:
    """The physics, with nothing of how it is solved."""

    units: Units
    geometry: str
    domain: Box
    material: Material
    sides: dict[str, tuple[Patch, ...]]  # by x_min, x_max, ...
    regions: tuple[Region, ...] = ()
    source: Value = stored(Varying("Heat per volume", SOURCE, "t"), 0.0)
    initial: Value | StoredField | None = None
    initial_edge: str = stored(
        Choice("Where a node starts, if `initial` and a fixed temperature disagree", "choice", ("boundary", "mean")),
        "boundary",
    )
    initial_phase: str | None = stored(Choice("Of what starts at its melting point", "phase", ("solid", "liquid")))
    saves: tuple[float, ...] | None = None  # None when steady

    @property
    def axes(self) -> tuple[str, ...]:
        return tuple(self.domain)

    @property
    def materials(self) -> list[Material]:
        return list(dict.fromkeys([self.material, *(region.material for region in self.regions if region.material)]))

    @property
    def melts(self) -> bool:
        return any(material.melting for material in self.materials)

    @property
    def conditions(self) -> list[Condition]:
        on_sides = [patch.condition for patches in self.sides.values() for patch in patches]
        return on_sides + [region.surface for region in self.regions if region.surface]

    @property
    def boundaries(self) -> list[str]:
        """Everything that heat can flow through: the sides, then the cut-outs."""
        return list(dict.fromkeys([*self.sides, *(region.name for region in self.regions if region.name)]))

    @property
    def unmodelled_axes(self) -> int:
        return {"cartesian": 3, "cylinder": 2, "sphere": 1}[self.geometry] - len(self.domain)


@dataclass(frozen=True)
class Mesh:
    """The nominal spacing of each axis, or the accuracy to refine to."""

    spacing: tuple[float, ...]
    refine: tuple[Refinement, ...] = ()
    accuracy: float | None = None
    doublings: int = 0  # how often every interval is then halved


@dataclass(frozen=True)
class Solver:
    """The settings of the methods."""

    step: float | None = None  # this and the next come from `time`
    fourier: float | None = None
    tolerance: float | None = stored(Number("The error that iteration or stepping may leave", DEGREES, above=0))
    stop_change: float | None = stored(Number("Stop once an iteration changes no node by this", DEGREES, above=0))
    guess: Value | None = stored(Varying("Where a steady iteration starts", TEMPERATURE))
    omega: float | None = stored(
        Number("SOR's factor", above=0, below=2, why="SOR converges only for omega between 0 and 2")
    )
    max_iterations: int | None = stored(Count("The most iterations to try"))
    allow_unstable: bool = stored(Flag("Run an unstable explicit step, to show what happens"), False)


@dataclass(frozen=True)
class Case:
    """One solve of a sweep. `skip` says why it cannot be solved, if it cannot."""

    name: str
    material: str
    method: str
    resolution: str
    parameters: dict[str, float]  # the swept ones
    problem: Problem = field(repr=False)
    mesh: Mesh = field(repr=False)
    solver: Solver = field(repr=False)
    stations: dict[str, Point] = field(default_factory=dict, repr=False)
    exact: Value | None = field(default=None, repr=False)
    limits: Limits = field(default=Limits(), repr=False)
    skip: str | None = None
    # The labels that `problem` and `mesh` were worked out from, as `stamp` gave them then.
    resolved_for: str | None = field(default=None, repr=False, compare=False)

    @property
    def labels(self) -> dict[str, Any]:
        return {"material": self.material, "method": self.method, "resolution": self.resolution, **self.parameters}

    @property
    def stamp(self) -> str:
        return repr((self.material, self.resolution, sorted(self.parameters.items())))


@dataclass(frozen=True)
class Expectation:
    """Known values for some cases. Each has one entry a saved time, or one in all when steady."""

    label: str
    cases: tuple[str, ...]
    within: float
    temperature: dict[str, tuple[float | None, ...]]
    heat_flow: dict[str, tuple[float | None, ...]]
    iterations: int | None = None
    entry: int = 0  # its place under `expect`
    is_relative: bool = False  # `within` is then a share of each value


@dataclass(frozen=True)
class Study:
    """A study's cases, and what is checked and shown of them."""

    name: str
    title: str
    cases: tuple[Case, ...] = field(repr=False)
    side_names: dict[str, str] = field(default_factory=dict, repr=False)  # x_min -> left, as the study names it
    expectations: tuple[Expectation, ...] = field(default=(), repr=False)
    figures: bool = True
    warnings: tuple[str, ...] = ()
    files: dict[str, str] = field(default_factory=dict, repr=False)  # as written -> where it was read
    tables: tuple[tuple[str, str], ...] = field(default=(), repr=False)  # by key, how each file was understood


@cache
def adapter(kind: Any) -> TypeAdapter[Any]:
    """Reads and writes `kind` as JSON."""
    return TypeAdapter(kind)
