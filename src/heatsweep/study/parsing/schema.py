"""The keys of a study file. The JSON Schema for editors is generated from these models."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import ConfigDict, Discriminator, Field, Tag, WithJsonSchema

from heatsweep.problem.cases.case import SolverSettings
from heatsweep.problem.cases.limits import Limits
from heatsweep.problem.keys import Choice, Number, Varying
from heatsweep.problem.problem import Problem
from heatsweep.problem.values import units
from heatsweep.problem.values.units import TEMPERATURE
from heatsweep.refusals import fold
from heatsweep.study.parsing.cavities import CavitySpec
from heatsweep.study.parsing.coupled import FluidSpec, SwitchSpec
from heatsweep.study.parsing.experiments import FindSpec, RawResolution, RowsFileSpec, RowSpec, UncertainSpec
from heatsweep.study.parsing.regions import POWER_KEY, SOURCE_KEY, MaterialName, RawSide, RegionSpec
from heatsweep.study.parsing.spec import (
    AS_LIST,
    AS_MAPPING,
    AS_SCALAR,
    BY_FORM,
    LIST_OR_NOT,
    MAPPING_OR_NOT,
    Axes,
    PerAxis,
    RawValue,
    Scalar,
    Spec,
    ValueSpec,
    declare,
    form_of,
    one_or_more,
    spec_of,
    suggesting,
)

_METHOD_NAMES = "<the methods' names>"  # which `json_schema` fills in
_SIDES = ("left", "right", "bottom", "top", *(f"{axis}_{end}" for axis in "xyzr" for end in ("min", "max")), "others")

MethodName = Annotated[str, WithJsonSchema(suggesting([_METHOD_NAMES]))]


class ConductivitySpec(PerAxis):
    """A conductivity for each axis."""

    angle: Scalar | None = declare(Number("In 2D: turns those axes anticlockwise, by so many degrees", units.ANGLE))


def _has_axes(value: Any) -> str:
    per_axis = isinstance(value, dict) and value and all(fold(key) in ConductivitySpec.model_fields for key in value)
    return "<axes>" if per_axis else "<value>"


RawConductivity = Annotated[
    Annotated[RawValue, Tag("<value>")] | Annotated[ConductivitySpec, Tag("<axes>")], Discriminator(_has_axes)
]


class UnitsSpec(Spec):
    """The units of bare lengths, times and temperatures."""

    length: Annotated[str, WithJsonSchema(suggesting(["m", "cm", "mm", "um", "in", "ft"]))] = Field(
        default="m", description="The default is m"
    )
    time: Annotated[str, WithJsonSchema(suggesting(["s", "ms", "min", "h", "day", "year"]))] = Field(
        default="s", description="The default is s"
    )
    temperature: Annotated[str, WithJsonSchema(suggesting(list(units.SCALES)))] = Field(
        default="degC", description="degC, which is the default, degF, K or degR"
    )


class MeltingSpec(Spec):
    """A sharp melting point, or a range over which the latent heat is spread evenly."""

    temperature: RawValue | None = declare(Number("The melting point", units.TEMPERATURE))
    solidus: RawValue | None = declare(Number("Where melting starts", units.TEMPERATURE))
    liquidus: RawValue | None = declare(Number("Where it ends", units.TEMPERATURE))
    latent_heat: RawValue = declare(Number("Per mass", units.LATENT_HEAT), ...)


class LiquidSpec(Spec):
    """The properties in which the liquid differs from the solid."""

    conductivity: RawConductivity | None = declare(Varying("One, or one for each axis", units.CONDUCTIVITY, "T"))
    specific_heat: RawValue | None = declare(Varying("Per mass", units.SPECIFIC_HEAT, "T"))


class MaterialSpec(LiquidSpec):
    """Any three of conductivity, density, specific heat and diffusivity fix the fourth."""

    density: RawValue | None = declare(Varying("The same in both phases", units.DENSITY, "T"))
    diffusivity: RawValue | None = declare(Varying("k/(ρc)", units.DIFFUSIVITY, "T"))
    melting: MeltingSpec | None = None
    liquid: LiquidSpec | None = None


class ContactSpec(Spec):
    """An imperfect contact, wherever two regions or materials touch."""

    between: list[Scalar] = Field(description="The two regions or materials")
    conductance: RawValue | None = declare(
        Varying("Per area. T is the mean of the two faces", units.HEAT_TRANSFER, "tT")
    )
    resistance: RawValue | None = declare(Varying("Of a unit area", units.RESISTANCE, "tT"))


class StationSpec(PerAxis):
    """A point."""

    place: Scalar | None = Field(default=None, alias="in", description="On a contact: the region or material to read")


class RefineSpec(Axes):
    """A stretch of an axis to divide more finely."""

    factor: Scalar = Field(description="How many times as finely")


class FourierSpec(Spec):
    """A step by its Fourier number."""

    fourier: Scalar = declare(Number("αΔt/Δx², with the largest α and the smallest spacing", above=0), ...)


class RangeSpec(Spec):
    """Evenly spaced values."""

    start: Scalar = Field(alias="from", description="The first")
    to: Scalar = Field(description="The last")
    count: Scalar = Field(description="How many there are")
    log: bool = Field(default=False, description="Whether in equal ratios")


class EverySpec(Spec):
    """Evenly spaced times."""

    start: Scalar | None = declare(Number("The first", units.TIME))
    every: Scalar = declare(Number("The interval", units.TIME, above=0), ...)


def _form_of_saves(value: Any) -> str:
    is_range = isinstance(value, dict) and {"to", "count", "log"} & set(map(fold, value))
    return "<range>" if is_range else form_of(value)


RawStep = Annotated[Annotated[Scalar, AS_SCALAR] | Annotated[FourierSpec, AS_MAPPING], MAPPING_OR_NOT]
RawSaves = Annotated[
    Annotated[Scalar, AS_SCALAR]
    | Annotated[list[Scalar], AS_LIST]
    | Annotated[EverySpec, AS_MAPPING]
    | Annotated[RangeSpec, Tag("<range>")],
    Discriminator(_form_of_saves),
]


class TimeSpec(Spec):
    """The run of a transient problem."""

    end: RawValue | None = declare(Number("The end of the run", units.TIME, above=0))
    period: RawValue | None = declare(Number("In place of `end`, for the state that repeats", units.TIME, above=0))
    step: RawStep | None = declare(Number("The longest step; left out, one is chosen", units.TIME, above=0))
    save: RawSaves | None = Field(default=None, description="The times to keep")


RawRows = Annotated[Annotated[list[RowSpec], AS_LIST] | Annotated[RowsFileSpec, Tag("<one>")], LIST_OR_NOT]
RawParameter = Annotated[
    Annotated[Scalar, AS_SCALAR] | Annotated[list[Scalar], AS_LIST] | Annotated[RangeSpec, AS_MAPPING], BY_FORM
]
Scalars = Annotated[list[Scalar], one_or_more(Scalar)]
MaterialNames = Annotated[list[MaterialName], one_or_more(MaterialName)]
MethodNames = Annotated[list[MethodName], one_or_more(MethodName)]
Resolutions = Annotated[list[RawResolution], one_or_more(RawResolution)]
Known = Annotated[list[Scalar | None], one_or_more(Scalar | None)]


class Selection(Spec):
    """Picks cases by their sweep values. Other keys are swept parameters."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Scalars] = Field(init=False)
    material: MaterialNames | None = Field(default=None, description="One or several")
    method: MethodNames | None = Field(default=None, description="One or several")
    resolution: Resolutions | None = Field(default=None, description="One or several")


class SweepSpec(Spec):
    """The cases are every combination of these. Any other key sweeps the parameter of that name."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, RawParameter] = Field(init=False)
    material: MaterialNames | None = Field(
        default=None, description="One or several, each of which in turn fills the body"
    )
    method: MethodNames | None = Field(default=None, description="One or several. The default is auto")
    resolution: Resolutions | None = Field(default=None, description="24, 8x6, {spacing: 0.25} or {accuracy: 0.01}")
    exclude: list[Selection] = Field(default=[], description="Cases to leave out")


_OTHER_WAYS = (("rising", "up"), ("falling", "down"))


class AnswerSpec(Spec):
    """One question. A place is a named region or patch, a side, a material, or `body`."""

    max: Scalar | None = Field(default=None, description="The highest temperature in this place")
    min: Scalar | None = Field(default=None, description="The lowest temperature in this place")
    mean: Scalar | None = Field(default=None, description="The mean temperature of this place")
    heat_flow: Scalar | None = Field(default=None, description="Into the body through this side, patch or cut-out")
    melted: Scalar | None = Field(default=None, description="The liquid share of what can melt in this place")
    isotherm: Scalar | None = Field(default=None, description="The distance from `from` to this temperature")
    start: PerAxis | None = Field(default=None, alias="from", description="Where the line of an `isotherm` starts")
    to: PerAxis | None = Field(default=None, description="Where that line ends")
    peak: Scalar | None = Field(default=None, description="The highest value of this station or answer over the run")
    trough: Scalar | None = Field(default=None, description="The lowest value of this station or answer over the run")
    total: Scalar | None = Field(default=None, description="The integral of this station or answer over the run")
    time_to: Scalar | None = Field(default=None, description="The first time at which this `reaches` a value")
    reaches: Scalar | None = Field(default=None, description="The value that `time_to` waits for")
    going: Scalar | None = declare(
        Choice("The way in which `time_to` must cross that value", "way", ("up", "down"), _OTHER_WAYS)
    )
    after: Scalar | None = declare(Number("The time from which `time_to` looks", units.TIME))
    amplitude: Scalar | None = Field(default=None, description="With `period`: of this value's first harmonic")
    phase: Scalar | None = Field(default=None, description="With `period`: the time of the crest of that harmonic")
    value: Scalar | None = Field(default=None, description="A formula of stations, answers and parameters")
    unit: str | None = Field(default=None, description="To convert to; of a formula, its label")
    at_values: dict[str, Scalar] | None = Field(
        default=None, alias="with", description="Other values of parameters, at which this answer alone is taken"
    )


RawAnswer = Annotated[Annotated[Scalar, AS_SCALAR] | Annotated[AnswerSpec, AS_MAPPING], MAPPING_OR_NOT]


class ExpectSpec(Spec):
    """Known values, for the cases that `where` picks."""

    where: Selection | None = None
    within: Scalar | None = Field(default=None, description="The largest difference to accept, or a share such as 1%")
    temperature: dict[str, Known] = Field(default={}, description="By station, for each saved time")
    heat_flow: dict[str, Known] = Field(default={}, description="By side, patch or cut-out")
    answers: dict[str, Known] = Field(default={}, description="By name")
    found: dict[str, Scalar] = Field(default={}, description="By the parameter that a search seeks")
    iterations: Scalar | None = Field(default=None, description="The exact number of sweeps")


class FiguresSpec(Spec):
    """How the figures are drawn."""

    format: Scalars | None = Field(default=None, description="pdf, svg or both. The report's PNG files are always made")
    size: Scalars | None = Field(default=None, description="Width and height: 6x4 in inches, 12x8cm, or [12 cm, 8 cm]")
    times: Scalars | None = Field(default=None, description="The saved times to show")
    levels: RawParameter | None = Field(default=None, description="The isotherms' temperatures, or about how many")
    case: Annotated[Annotated[Scalar, AS_SCALAR] | Annotated[Selection, AS_MAPPING], MAPPING_OR_NOT] | None = Field(
        default=None, description="The case that the report opens on: its name, or its sweep values"
    )
    titles: bool = Field(default=True, description="Whether figures have titles")


RawFigures = Annotated[Annotated[bool, AS_SCALAR] | Annotated[FiguresSpec, AS_MAPPING], MAPPING_OR_NOT]
SolverSpec = spec_of("SolverSpec", SolverSettings)
LimitsSpec = spec_of("LimitsSpec", Limits)
_ProblemKeys: Any = spec_of("ProblemKeys", Problem)
_GEOMETRIES = Choice(
    "The coordinates",
    noun="geometry",
    choices=("cartesian", "cylinder", "sphere"),
    aliases=(("cylindrical", "cylinder"), ("spherical", "sphere"), ("axisymmetric", "cylinder")),
)


class StudySpec(_ProblemKeys):
    """A heatsweep study."""

    model_config = ConfigDict(title="heatsweep study", json_schema_extra={"required": ["boundaries"]})

    title: Scalar | None = Field(default=None, description="Heads the report")
    units: UnitsSpec | None = None
    geometry: str = declare(_GEOMETRIES, "cartesian")
    domain: Axes | None = Field(default=None, description="[from, to] for each axis. By default, round the regions")
    parameters: dict[str, Scalar] = Field(default={}, description="Named numbers, with any unit")
    tables: dict[str, ValueSpec] = Field(default={}, description="Named tables for use in any expression")
    materials: dict[str, MaterialSpec] = Field(
        default={}, description="Your own materials, by name. A name here hides the library's"
    )
    regions: list[RegionSpec] = Field(default=[], description="Boxes and shapes, laid in order over the swept material")
    pockets: CavitySpec | None = Field(default=None, description="The cavity for each enclosed part of a cut-out")
    contacts: list[ContactSpec] = Field(default=[], description="Thermal resistances between parts that touch")
    velocity: PerAxis | None = Field(
        default=None, description="The velocity of the material, which carries its heat along"
    )
    fluids: dict[str, FluidSpec] = Field(default={}, description="Named baths and streams")
    switches: dict[str, SwitchSpec] = Field(default={}, description="Named thermostats, and ends of stages")
    refine: list[RefineSpec] = Field(default=[], description="Stretches of an axis to divide more finely")
    source: RawValue | None = declare(SOURCE_KEY)
    power: RawValue | None = declare(POWER_KEY)
    initial: RawValue | None = Field(default=None, description="The temperature at t = 0, or `steady`")
    boundaries: dict[str, RawSide] | None = Field(
        default=None,
        description="A condition for each side, or for `others`",
        json_schema_extra={"propertyNames": suggesting(_SIDES)},
    )
    time: TimeSpec | None = Field(default=None, description="The run of a transient. Without it the problem is steady")
    solver: SolverSpec | None = None  # type: ignore[valid-type]
    sweep: SweepSpec | None = None
    cases: RawRows | None = Field(default=None, description="A list of cases, each of which is crossed with the sweep")
    uncertain: UncertainSpec | None = None
    find: FindSpec | None = None
    measured: dict[str, RawValue] = Field(default={}, description="Readings of stations and answers")
    fit: dict[str, list[Scalar]] = Field(
        default={}, description="[low, high] for each parameter that is to be fitted to `measured`"
    )
    stations: dict[str, StationSpec] | None = Field(default=None, description="Named points")
    answers: dict[str, RawAnswer] = Field(default={}, description="Named questions, each answered with its error")
    exact: RawValue | None = declare(Varying("The true solution, for error norms", TEMPERATURE, "t"))
    expect: list[ExpectSpec] = Field(default=[], description="Known values. A run that misses one fails")
    grid: str | None = declare(
        Choice(
            "Whether to grade the grids. By default only those that heatsweep chooses are", "grid", ("even", "graded")
        )
    )
    errors: bool | None = Field(default=None, description="Whether to solve reference series. By default, where cheap")
    figures: RawFigures = Field(default=True, description="false for none; or how they are drawn")
    limits: LimitsSpec | None = None  # type: ignore[valid-type]


def json_schema(method_names: Sequence[str]) -> Any:
    """Makes the JSON Schema for editors. The caller names the methods, since they are defined a layer above."""

    def filled(part: Any) -> Any:
        if part == [_METHOD_NAMES]:
            return list(method_names)
        if isinstance(part, dict):
            return {key: filled(value) for key, value in part.items()}
        return [filled(item) for item in part] if isinstance(part, list) else part

    return filled(StudySpec.model_json_schema())
