"""The resolved study: frozen, serialisable, with no names or parameters left to look up.

Lengths, times, temperatures and gradients are in the study's units, so that what the user typed is stored exactly.
Everything else is in SI. Datasets store these types as JSON: a new field needs a default, and none may be renamed.
"""

from dataclasses import dataclass
from functools import cached_property, reduce
from operator import or_
from typing import Any, Literal

from heatsweep.problem.cavities import Cavity, RuledVoid, VoidPart
from heatsweep.problem.conditions import Condition
from heatsweep.problem.fluids import Fluid
from heatsweep.problem.keys import Choice, stored
from heatsweep.problem.materials import Material
from heatsweep.problem.outlines import Shape
from heatsweep.problem.places import Box, Place
from heatsweep.problem.switches import Switch
from heatsweep.problem.values.pixels import Pixels
from heatsweep.problem.values.units import Units
from heatsweep.problem.values.value import Value, arrays_in

Basis = Literal["volume", "mass", "whole"]  # what a source is given for: each m³, each kg, or all that it fills
Start = Literal["steady", "periodic"]  # of a transient that is given no initial temperature
Velocity = tuple[Value, ...]  # along each axis, in m/s
SPACE_AXES = {"cartesian": 3, "cylinder": 2, "sphere": 1}  # that a geometry can have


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
    cavity: Cavity | None = None  # radiation crosses it. It is then cut out, or its `material` is a gas
    void: RuledVoid | None = None  # its `material` comes from this rule
    part: VoidPart | None = None  # in place of shapes, for a pocket or for one of the parts of a void
    is_pocket: bool | None = None  # it comes of `pockets`, and is not among the study's own
    velocity: Velocity | None = None

    @property
    def outlines(self) -> tuple[Shape | VoidPart, ...]:
        """What bounds it in the plane of the first two axes, if a box does not."""
        return (self.part,) if self.part else self.shapes

    @property
    def is_enclosure(self) -> bool:
        """Whether faces radiate to each other across it, as in a cavity or a cut-out with shadows."""
        return bool(self.cavity or (self.surface and self.surface.shadows))

    def shape_holds(self, across: Any, up: Any) -> Any:
        """Tests which points lie in the region as far as its shapes go, given their first two coordinates."""
        if not self.outlines:
            return True
        is_in_a_shape = reduce(or_, (shape.holds(across, up) for shape in self.outlines))
        return is_in_a_shape ^ self.outside


@dataclass(frozen=True)
class Contact:
    """A resistance, in m²·K/W, wherever two regions or materials touch.

    One that varies has a `conductance` instead, in W/(m²·K), whose T is the mean of the two faces.
    """

    between: tuple[Place, Place]
    resistance: float | None = None
    conductance: Value | None = None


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
    initial_phase: str | None = stored(
        Choice("The phase of what starts at its melting point", "phase", ("solid", "liquid"))
    )
    saves: tuple[float, ...] | None = None  # None when steady
    source_basis: Basis = "volume"
    contacts: tuple[Contact, ...] = ()
    start: Start | None = None
    end: float | None = None  # if the run goes on past the last saved time, or to the end of a period
    periodic: tuple[str, ...] = ()  # the axes whose two sides are one. In `sides`, those have no condition
    is_made_of_regions: bool = False  # the study names no swept material, so `material` must be covered everywhere
    switches: tuple[Switch, ...] = ()
    fluids: tuple[Fluid, ...] = ()
    velocity: Velocity | None = None  # of all that no region gives another

    @property
    def has_shapes(self) -> bool:
        return any(region.shapes for region in self.regions)

    @property
    def has_enclosures(self) -> bool:
        return any(region.is_enclosure for region in self.regions)

    @property
    def velocities(self) -> list[Velocity]:
        """Those of the body and its regions that are not zero."""
        given = (self.velocity, *(region.velocity for region in self.regions))
        return [velocity for velocity in given if velocity and any(velocity)]

    @property
    def is_tilted(self) -> bool:
        """Whether the principal axes of some material's conductivity are not those of the domain."""
        return any(phase.angle for material in self.materials for phase in material.phases)

    @property
    def axes(self) -> tuple[str, ...]:
        return tuple(self.domain)

    @cached_property
    def materials(self) -> list[Material]:
        """The distinct materials: the one beneath the regions, and then theirs."""
        of_regions = [region.material for region in self.regions if region.material]
        return list(dict.fromkeys([self.material, *of_regions]))

    @property
    def melts(self) -> bool:
        return any(material.melting for material in self.materials)

    @property
    def melts_sharply(self) -> bool:
        """Whether some material melts at one temperature, and not over a range."""
        return any(material.melting and material.melting.liquidus is None for material in self.materials)

    @property
    def starts_suddenly(self) -> bool:
        """Whether t = 0 is saved, and its field may be at odds with the boundaries."""
        return self.saves is not None and self.saves[0] == 0 and self.start is None

    @property
    def conditions(self) -> list[Condition]:
        """The conditions on all the patches of the sides, and then on the cut-outs."""
        on_sides = [patch.condition for patches in self.sides.values() for patch in patches]
        return on_sides + [region.surface for region in self.regions if region.surface]

    @property
    def boxes(self) -> list[Box]:
        """The boxes of the regions, and then of the sides' patches."""
        of_patches = [patch.box for patches in self.sides.values() for patch in patches]
        return [region.box for region in self.regions] + of_patches

    @cached_property
    def arrays(self) -> tuple[Pixels, ...]:
        """The distinct arrays among the properties, sources, initial temperatures and conditions."""
        values: list[Any] = [self.source, self.initial]
        values += [value for region in self.regions for value in (region.source, region.initial)]
        values += [value for condition in self.conditions for value in condition.given().values()]
        is_per_mass = "mass" in (self.source_basis, *(region.source_basis for region in self.regions))
        for material in self.materials:
            values += [value for phase in material.phases for value in (*phase.conductivity, phase.capacity)]
            values += [material.density] if is_per_mass else []
        return tuple(dict.fromkeys(array for value in values for array in arrays_in(value)))

    @cached_property
    def boundaries(self) -> list[str]:
        """Everything that heat can flow through: the sides, then the cut-outs, then the patches that have names."""
        cut_outs = [region.name for region in self.regions if region.surface]
        patches = [patch.name for own in self.sides.values() for patch in own]
        return [name for name in dict.fromkeys([*self.sides, *cut_outs, *patches]) if name]

    @property
    def unmodelled_axes(self) -> int:
        """The number of axes that the domain leaves out. Heat flows are for each metre along those."""
        return SPACE_AXES[self.geometry] - len(self.domain)
