"""The resolved study: frozen, serialisable, with no names or parameters left to look up.

Lengths, times, temperatures and gradients are in the study's units, so that what the user typed is stored exactly.
Everything else is in SI. Datasets store these types as JSON: a new field needs a default, and none may be renamed.
"""

from dataclasses import dataclass, field, replace
from functools import cache, reduce
from operator import or_
from typing import Any, Literal

from pydantic import TypeAdapter

from heatsweep.study.answers import Answer, Place
from heatsweep.study.conditions import Condition
from heatsweep.study.experiments import Search, Uncertainty
from heatsweep.study.keys import Choice, Count, Flag, Number, Varying, stored
from heatsweep.study.limits import Limits
from heatsweep.study.outlines import Pair, Shape
from heatsweep.study.values.units import DEGREES, TEMPERATURE, Units
from heatsweep.study.values.value import Value

Span = tuple[float, float]
Box = dict[str, Span]  # an axis left out is spanned whole
Point = dict[str, float]
Basis = Literal["volume", "mass", "whole"]  # what a source is given for: each m³, each kg, or all that it fills
Start = Literal["steady", "periodic"]  # of a transient that is given no initial temperature
SPACE_AXES = {"cartesian": 3, "cylinder": 2, "sphere": 1}  # that a geometry can have


@dataclass(frozen=True)
class Melting:
    """A melting point, or a range from `temperature` up to `liquidus`; and the liquid beyond it."""

    temperature: float
    latent_heat: Value  # per volume
    conductivity: tuple[Value, ...]  # of the liquid
    capacity: Value
    liquidus: float | None = None


@dataclass(frozen=True)
class Material:
    """The properties of a solid, each a function of position times one of temperature."""

    name: str
    conductivity: tuple[Value, ...]  # per axis
    capacity: Value  # ρc; 1 where a steady problem needs none
    # Given a diffusivity alone, it stands in for the conductivity, and heat flows are unknown.
    has_conductivity: bool = True
    melting: Melting | None = None
    density: Value | None = None
    holds_for: Span | None = None  # the temperatures, of a library material

    @property
    def phases(self) -> "tuple[Material | Melting, ...]":
        """The solid, then any liquid. Each has a `conductivity` and a `capacity`."""
        return (self, self.melting) if self.melting else (self,)


@dataclass(frozen=True)
class Patch:
    """A condition over a box of one side."""

    box: Box
    condition: Condition
    name: str | None = None
    is_shared: bool = False  # by the sides that `others` stands for, so that its power is spread over them all


@dataclass(frozen=True)
class StoredField:
    """The last field of an earlier dataset."""

    path: str
    digest: str
    kind: Literal["field"] = "field"


@dataclass(frozen=True)
class Region:
    """A box or a shape that replaces whatever it sets, or is cut out of the body. A shape's `box` has only z."""

    box: Box
    material: Material | None = None
    source: Value | None = None
    initial: Value | StoredField | None = None
    name: str | None = None
    surface: Condition | None = None  # set on cut-outs
    source_basis: Basis = "volume"
    shapes: tuple[Shape, ...] = ()  # the one that the study gives, and its copies across periodic sides
    outside: bool = False  # it is everything but those

    def shape_holds(self, across: Any, up: Any) -> Any:
        """Whether points lie in it, as far as its shapes go."""
        return not self.shapes or reduce(or_, (shape.holds(across, up) for shape in self.shapes)) ^ self.outside


@dataclass(frozen=True)
class Contact:
    """A resistance, in m²·K/W, wherever two regions or materials touch."""

    between: tuple[Place, Place]
    resistance: float


def is_absent(box: Box) -> bool:
    """Whether a sweep has taken its thickness down to zero."""
    return any(low == high for low, high in box.values())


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
    source: Value = 0.0
    initial: Value | StoredField | None = None
    initial_edge: str = stored(
        Choice("Where a node starts, if `initial` and a fixed temperature disagree", "choice", ("boundary", "mean")),
        "boundary",
    )
    initial_phase: str | None = stored(Choice("Of what starts at its melting point", "phase", ("solid", "liquid")))
    saves: tuple[float, ...] | None = None  # None when steady
    source_basis: Basis = "volume"
    contacts: tuple[Contact, ...] = ()
    start: Start | None = None
    end: float | None = None  # if the run goes on past the last saved time, or to the end of a period
    periodic: tuple[str, ...] = ()  # the axes whose two sides are one. In `sides`, those have no condition
    is_made_of_regions: bool = False  # the study names no swept material, so `material` must be covered everywhere

    @property
    def has_shapes(self) -> bool:
        return any(region.shapes for region in self.regions)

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
    def melts_sharply(self) -> bool:
        return any(material.melting and material.melting.liquidus is None for material in self.materials)

    @property
    def starts_suddenly(self) -> bool:
        """Whether t = 0 is saved, and its field may be at odds with the boundaries."""
        return self.saves is not None and self.saves[0] == 0 and self.start is None

    @property
    def conditions(self) -> list[Condition]:
        on_sides = [patch.condition for patches in self.sides.values() for patch in patches]
        return on_sides + [region.surface for region in self.regions if region.surface]

    @property
    def boundaries(self) -> list[str]:
        """Everything that heat can flow through: the sides, then the cut-outs, then the patches that have names."""
        cut_outs = [region.name for region in self.regions if region.surface]
        patches = [patch.name for own in self.sides.values() for patch in own]
        return [name for name in dict.fromkeys([*self.sides, *cut_outs, *patches]) if name]

    @property
    def unmodelled_axes(self) -> int:
        return SPACE_AXES[self.geometry] - len(self.domain)


@dataclass(frozen=True)
class Focus:
    """A point or span of one axis near which the temperature changes over a distance of `size`."""

    axis: str
    span: Span
    size: float


@dataclass(frozen=True)
class ShapeFocus:
    """Likewise a point in the plane of the shapes, or the whole outline of the region with that index."""

    size: float
    point: Pair | None = None
    region: int | None = None


@dataclass(frozen=True)
class Mesh:
    """The nominal spacing of each axis, and any accuracy to refine to. `model/geometry/division.py` makes the grid."""

    spacing: tuple[float, ...]
    refine: tuple[Refinement, ...] = ()
    accuracy: float | None = None
    doublings: int = 0  # how often every interval has been halved, on the way to that accuracy
    is_relative: bool = False  # the accuracy is then a share
    grid: str = "even"  # what the study allows: even, graded, or auto for either
    is_default: bool = False  # the study names no resolution
    halvings: int = 0  # the intervals are counted on a grid this much coarser, so that such grids nest
    foci: tuple[Focus, ...] = ()  # that the nodes crowd towards
    growth: float = 0.0  # on that coarser grid: the logarithm of the ratio of one cell to the next
    shape_foci: tuple[ShapeFocus, ...] = ()  # round which nodes are added

    @property
    def all_foci(self) -> tuple[Focus | ShapeFocus, ...]:
        return (*self.foci, *self.shape_foci)


@dataclass(frozen=True)
class Hazards:
    """What could make grids agree on a wrong value, as one grid sees it."""

    # The spacing over the size of the finest feature: at each saved time (or at all), and over the whole run.
    coarseness: tuple[float, ...] = (0.0,)
    run_coarseness: float = 0.0
    is_singular: bool = False  # it has corners or thin parts that the grid is not graded towards
    staircase: float = 0.0  # the spacing over the size of a jump's outline that the grid does not follow
    slowest_order: float = 2.0  # that a point contact allows
    is_fitted: bool = False  # to shapes: the nodes beside them do not nest, so part of the error is erratic
    # The most that the temperature may bend across a thin layer of a fitted grid, per length squared: in degrees, by a
    # source; and as a share of the range, by the heat that the layer stores.
    layer_bends: tuple[float, float] = (0.0, 0.0)

    def halved(self, times: int) -> "Hazards":
        share = 0.5**times
        coarseness = tuple(share * each for each in self.coarseness)
        return replace(
            self, coarseness=coarseness, run_coarseness=share * self.run_coarseness, staircase=share * self.staircase
        )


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
    answers: dict[str, Answer] = field(default_factory=dict, repr=False)
    hazards: Hazards = field(default=Hazards(), repr=False)
    station_places: dict[str, Place] = field(default_factory=dict, repr=False)  # of those that say where they are `in`
    tags: dict[str, str | int] = field(default_factory=dict, repr=False)  # its row's label, and its sample's number
    row: int | None = field(default=None, repr=False)  # of `cases`, from 1
    sample: int | None = field(default=None, repr=False)
    search: Search | None = field(default=None, repr=False)
    # The labels that `problem` and `mesh` were worked out from, as `stamp` gave them then.
    resolved_for: str | None = field(default=None, repr=False, compare=False)

    @property
    def labels(self) -> dict[str, Any]:
        own = {"material": self.material, "method": self.method, "resolution": self.resolution}
        return {**own, **self.tags, **self.parameters}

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
    answers: dict[str, tuple[float | None, ...]] = field(default_factory=dict)
    answer_margins: dict[str, float] = field(default_factory=dict)  # `within`, in each answer's own unit
    found: dict[str, tuple[float | None, ...]] = field(default_factory=dict)
    found_margins: dict[str, float] = field(default_factory=dict)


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
    errors: bool | None = None  # whether to solve reference series; by default, where that is cheap
    references: tuple[Case, ...] = field(default=(), repr=False)  # the solves of those, which are in no table
    reference_series: tuple[tuple[str, ...], ...] = field(default=(), repr=False)  # by the names of their solves
    nominal: dict[str, float] = field(default_factory=dict, repr=False)  # the values under `parameters`
    parameter_units: dict[str, str] = field(default_factory=dict, repr=False)
    by_row: tuple[str, ...] = field(default=(), repr=False)  # the labels that its rows set
    uncertainty: Uncertainty | None = field(default=None, repr=False)

    @property
    def by_sample(self) -> list[str]:
        """The labels that its samples set: their number, and the uncertain parameters."""
        numbered = [tag for tag, value in self.cases[0].tags.items() if isinstance(value, int)]
        return [*numbered, *self.uncertainty.parameters] if self.uncertainty else []


@cache
def adapter(kind: Any) -> TypeAdapter[Any]:
    """Reads and writes `kind` as JSON."""
    return TypeAdapter(kind)
