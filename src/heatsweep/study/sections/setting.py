"""All that a study says for one choice of its parameters, short of material, method and resolution."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from heatsweep.problem.cases.answers import Answer, watched
from heatsweep.problem.cases.case import SolverSettings
from heatsweep.problem.cases.experiments import Defaults
from heatsweep.problem.cases.mesh_spec import RefinedStretch
from heatsweep.problem.fluids import Fluid
from heatsweep.problem.geometry import cut_out_at
from heatsweep.problem.materials import Material
from heatsweep.problem.places import Box, Place, Point
from heatsweep.problem.problem import SPACE_AXES, Basis, Contact, Patch, Problem, Region, Velocity
from heatsweep.problem.switches import Switch
from heatsweep.problem.values import units
from heatsweep.problem.values.value import Value
from heatsweep.refusals import KeyPath, Refusal
from heatsweep.study.parsing.spec import PerAxis
from heatsweep.study.sections.materials import Materials
from heatsweep.study.sections.methods import NamedMethod
from heatsweep.study.sections.timing import Timing
from heatsweep.study.values.reader import Reader

if TYPE_CHECKING:
    from heatsweep.study.drawings.selection import Taken


@dataclass
class Setting:
    """A study's body, conditions, times, stations and answers, for one choice of its parameters.

    It is filled in section by section. After a refusal it is incomplete, but lets the rest be checked.
    """

    reader: Reader
    geometry: str
    materials: Materials
    methods: Sequence[NamedMethod]
    defaults: Defaults
    domain: Box = field(default_factory=dict)
    domain_is_read: bool = False
    sides: dict[str, tuple[Patch, ...]] = field(default_factory=dict)
    side_keys: dict[str, str] = field(default_factory=dict)  # x_min -> left, as the study names it
    periodic: tuple[str, ...] = ()
    regions: tuple[Region, ...] = ()
    outlines: dict[KeyPath, "Taken"] = field(default_factory=dict)  # by the key that reads each
    refine: tuple[RefinedStretch, ...] = ()
    stored: dict[str, Any] = field(default_factory=dict)  # the keys that `Problem` declares
    source: tuple[Value | None, Basis] = (None, "volume")
    contacts: tuple[Contact, ...] = ()
    velocity: Velocity | None = None
    fluids: tuple[Fluid, ...] = ()
    switches: tuple[Switch, ...] = ()
    timing: Timing = field(default_factory=Timing)
    solver: SolverSettings = field(default_factory=SolverSettings)
    stations: dict[str, Point] = field(default_factory=dict)
    station_places: dict[str, Place] = field(default_factory=dict)
    exact: Value | None = None
    answers: dict[str, Answer] = field(default_factory=dict)
    grid: str | None = None
    swept_materials: Sequence[str] = ()
    absent_materials: tuple[str, ...] = ()  # of regions that are swept down to nothing

    @property
    def saves(self) -> tuple[float, ...] | None:
        return self.timing.saves

    @property
    def unmodelled_axes(self) -> int:
        return SPACE_AXES[self.geometry] - len(self.domain)

    @property
    def named_values(self) -> list[str]:
        """The names of the stations, the answers and the fluids."""
        return [*self.stations, *self.answers, *self.reader.fluids]

    @property
    def cut_outs(self) -> list[str]:
        return [region.name for region in self.regions if region.surface and region.name]

    @property
    def patch_names(self) -> list[str]:
        return [patch.name for patches in self.sides.values() for patch in patches if patch.name]

    @property
    def materials_used(self) -> list[str]:
        """The names of the materials that the sweep or any region uses."""
        swept = [name for typed in self.swept_materials if (name := self.materials.find(typed))]
        return [*swept, *(material.name for material in self._materials_of_regions), *self.absent_materials]

    @property
    def _materials_of_regions(self) -> list[Material]:
        """Those that the study names, and so not the air of a void that has a rule."""
        return [region.material for region in self.regions if region.material and not region.void]

    def point(self, spec: PerAxis, what: str) -> Point:
        """Reads a point, which must lie in the body. `what` names it in a message."""
        if spec.model_fields_set - {"place"} != set(self.domain):
            raise Refusal(f"expected one position for each axis: {', '.join(self.domain)}")
        point = {}
        for axis, (low, high) in self.domain.items():
            position = self.reader.number(getattr(spec, axis), units.LENGTH)
            slack = 1e-9 * (high - low)
            if not low - slack <= position <= high + slack:
                raise Refusal(f"{what} is outside the body: {axis} = {position:g} is not in [{low:g}, {high:g}]")
            point[axis] = min(max(position, low), high)
        if self.domain_is_read and (cut_out := cut_out_at(self.domain, self.regions, point)):
            noun = "cavity" if cut_out.cavity else "cut-out"
            where = f"the {noun} '{cut_out.name}'" if cut_out.name else f"a {noun}"
            raise Refusal(f"{what} is outside the body: it lies in {where}")
        return point

    def problem(self, material: Material | None) -> Problem:
        """Makes the problem that has `material` beneath the regions. With None, the regions must cover the body."""
        timing = self.timing
        is_made_of_regions = material is None
        material = material or next(iter(self._materials_of_regions), None)
        if material is None:
            raise Refusal("is missing: expected one value or a list of them")
        last_save = max(timing.saves or [0])
        goes_on = timing.start == "periodic" or (watched(self.answers) and timing.end != last_save)
        source, source_basis = self.source
        problem = Problem(
            units=self.reader.units,
            geometry=self.geometry,
            domain=self.domain,
            material=material,
            sides=self.sides,
            periodic=self.periodic,
            regions=self.regions,
            source=source or 0.0,
            source_basis=source_basis,
            contacts=self.contacts,
            velocity=self.velocity,
            fluids=self.fluids,
            switches=self.switches,
            initial=timing.initial,
            start=timing.start,
            saves=timing.saves,
            end=timing.end if goes_on else None,
            is_made_of_regions=is_made_of_regions,
            **self.stored,
        )
        _refuse_diffusivity_alone(problem)
        return problem


def _refuse_diffusivity_alone(problem: Problem) -> None:
    """Refuses a material that has no conductivity, if anything in the problem is given in watts."""
    sources = [problem.source, *(region.source for region in problem.regions)]
    is_heated = any(source not in (None, 0) for source in sources)
    exchanges = problem.contacts or any(condition.needs_conductivity for condition in problem.conditions)
    exchanges = exchanges or problem.has_enclosures
    for material in problem.materials:
        if not material.has_conductivity and (is_heated or exchanges or len(problem.materials) > 1):
            raise Refusal(
                f"'{material.name}' has a diffusivity alone, which cannot serve with a second material, a flux, "
                "convection, radiation, a contact or a source. Give its conductivity too, or its density and "
                "specific_heat"
            )
