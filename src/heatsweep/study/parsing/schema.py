"""The keys of a study file. The JSON Schema for editors is generated from these models."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag, WithJsonSchema, model_validator
from pydantic_core import PydanticCustomError

from heatsweep.study.errors import fold, unknown

UNKNOWN_KEYS = "unknown_keys"


class Keys(BaseModel):
    """A mapping with fixed keys, spelt in any case and with any spaces, hyphens and underscores."""

    model_config = ConfigDict(extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _respell(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        names = {fold(field.alias or name): field.alias or name for name, field in cls.model_fields.items()}
        respelt, faults = {}, {}
        for key, value in data.items():
            name = names.get(fold(key))
            if name is None and cls.model_config["extra"] == "forbid":
                faults[key] = unknown("key", key, names.values())
            elif name in respelt:
                faults[key] = f"duplicate key: '{name}' is given twice"
            elif value is None and name not in ("title", "materials", "parameters", "regions", "expect", "solver"):
                faults[key] = "has no value. Give one, or remove the key"
            elif value is not None:
                respelt[name or key] = value
        if faults:
            raise PydanticCustomError(UNKNOWN_KEYS, "unknown keys", {"faults": faults})
        return respelt


def _shape(value: Any) -> str:
    return "<mapping>" if isinstance(value, dict | BaseModel) else "<list>" if isinstance(value, list) else "<scalar>"


def _has_axes(value: Any) -> str:
    per_axis = isinstance(value, dict) and value and all(fold(key) in ("x", "y", "z", "r") for key in value)
    return "<axes>" if per_axis else "<value>"


def _text_or_mapping(value: Any) -> str:
    return "<mapping>" if isinstance(value, dict | BaseModel) else "<scalar>"


def _list_or_not(value: Any) -> str:
    return "<list>" if isinstance(value, list) else "<one>"


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


Scalar = Annotated[str, WithJsonSchema({"type": ["number", "string"]})]
_AsScalar = Annotated[Scalar, Tag("<scalar>")]


class Axes(Keys):
    x: list[Scalar] | None = None
    y: list[Scalar] | None = None
    z: list[Scalar] | None = None
    r: list[Scalar] | None = None

    def spans(self) -> dict[str, list[str]]:
        return {axis: span for axis in "rxyz" if (span := getattr(self, axis)) is not None}


class ValueSpec(Axes):
    """A value with a unit, a table over time, temperature or an axis, or a file."""

    value: Annotated[_AsScalar | Annotated[list[Scalar], Tag("<list>")], Discriminator(_shape)] | None = None
    unit: str | None = None
    time: list[Scalar] | None = None
    temperature: list[Scalar] | None = None
    file: str | None = Field(default=None, description="A two-column CSV file or, for `initial`, an earlier case's .nc")
    decimal: str | None = Field(
        default=None, description="The file's decimal mark, point or comma, where it is ambiguous"
    )


RawValue = Annotated[_AsScalar | Annotated[ValueSpec, Tag("<mapping>")], Discriminator(_text_or_mapping)]


class PerAxis(Keys):
    x: RawValue | None = None
    y: RawValue | None = None
    z: RawValue | None = None
    r: RawValue | None = None


RawConductivity = Annotated[
    Annotated[RawValue, Tag("<value>")] | Annotated[PerAxis, Tag("<axes>")], Discriminator(_has_axes)
]


class UnitsSpec(Keys):
    length: str = "m"
    time: str = "s"
    temperature: str = "degC"


class MeltingSpec(Keys):
    temperature: RawValue
    latent_heat: RawValue = Field(description="Per mass")


class LiquidSpec(Keys):
    conductivity: RawConductivity | None = None
    specific_heat: RawValue | None = None


class MaterialSpec(LiquidSpec):
    """Any three of conductivity, density, specific heat and diffusivity fix the fourth."""

    density: RawValue | None = None
    diffusivity: RawValue | None = None
    melting: MeltingSpec | None = None
    liquid: LiquidSpec | None = None


class ConvectionSpec(Keys):
    h: RawValue
    ambient: RawValue


class RadiationSpec(Keys):
    emissivity: RawValue
    ambient: RawValue


class PatchSpec(Axes):
    """A condition, over the whole side or over the given spans of it."""

    temperature: RawValue | None = None
    gradient: RawValue | None = Field(default=None, description="Along the positive axis")
    flux: RawValue | None = Field(default=None, description="Positive into the body")
    convection: ConvectionSpec | None = None
    radiation: RadiationSpec | None = None
    insulated: bool = False


RawPatch = Annotated[
    Annotated[str, Tag("<scalar>"), WithJsonSchema({"const": "insulated"})] | Annotated[PatchSpec, Tag("<mapping>")],
    Discriminator(_text_or_mapping),
]
RawSide = Annotated[
    Annotated[RawPatch, Tag("<one>")] | Annotated[list[RawPatch], Tag("<list>")], Discriminator(_list_or_not)
]


class RegionSpec(Axes):
    """A box with its own material, source or initial temperature; or, with `name` and `surface`, a cut-out."""

    material: Scalar | None = None
    source: RawValue | None = None
    initial: RawValue | None = None
    name: Scalar | None = None
    surface: RawPatch | None = None


class RefineSpec(Axes):
    factor: Scalar


class FourierSpec(Keys):
    fourier: Scalar


class EverySpec(Keys):
    start: Scalar | None = None
    every: Scalar


class TimeSpec(Keys):
    end: RawValue
    step: Annotated[_AsScalar | Annotated[FourierSpec, Tag("<mapping>")], Discriminator(_text_or_mapping)] | None = None
    save: (
        Annotated[
            _AsScalar | Annotated[list[Scalar], Tag("<list>")] | Annotated[EverySpec, Tag("<mapping>")],
            Discriminator(_shape),
        ]
        | None
    ) = None


class SolverSpec(Keys):
    tolerance: Scalar | None = Field(
        default=None, description="The error that iteration or stepping may leave, in degrees"
    )
    stop_change: Scalar | None = Field(
        default=None, description="Stop after the first sweep that changes no node by this"
    )
    guess: RawValue | None = None
    omega: Scalar | None = None
    max_iterations: Scalar | None = None
    allow_unstable: bool = False


class ResolutionSpec(Keys):
    spacing: Scalar | None = None
    accuracy: Scalar | None = None


class RangeSpec(Keys):
    start: Scalar = Field(alias="from")
    to: Scalar
    count: Scalar


RawResolution = Annotated[_AsScalar | Annotated[ResolutionSpec, Tag("<mapping>")], Discriminator(_text_or_mapping)]
RawParameter = Annotated[
    _AsScalar | Annotated[list[Scalar], Tag("<list>")] | Annotated[RangeSpec, Tag("<mapping>")], Discriminator(_shape)
]
Names = Annotated[list[Scalar], BeforeValidator(_listed, json_schema_input_type=list[Scalar] | Scalar)]
Resolutions = Annotated[
    list[RawResolution], BeforeValidator(_listed, json_schema_input_type=list[RawResolution] | RawResolution)
]
Known = Annotated[list[Scalar | None], BeforeValidator(_listed, json_schema_input_type=list[Scalar | None] | Scalar)]


class Selection(Keys):
    """Picks cases by their sweep values. Other keys are swept parameters."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Names] = Field(init=False)
    material: Names | None = None
    method: Names | None = None
    resolution: Resolutions | None = None


class SweepSpec(Keys):
    """The full product of these. Other keys are parameters."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, RawParameter] = Field(init=False)
    material: Names | None = None
    method: Names = ["auto"]
    resolution: Resolutions | None = Field(default=None, description="24, 8x6, {spacing: 0.25} or {accuracy: 0.01}")
    exclude: list[Selection] = []


class ExpectSpec(Keys):
    where: Selection | None = None
    within: Scalar | None = None
    temperature: dict[str, Known] = {}
    heat_flow: dict[str, Known] = {}
    iterations: Scalar | None = None


class LimitsSpec(Keys):
    cases: Scalar | None = None
    nodes: Scalar | None = None
    steps: Scalar | None = None
    saves: Scalar | None = None
    output_gb: Scalar | None = None
    accuracy_seconds: Scalar | None = None


class StudySpec(Keys):
    """A heatsweep study."""

    model_config = ConfigDict(
        title="heatsweep study", json_schema_extra={"required": ["domain", "boundaries", "sweep"]}
    )

    title: Scalar | None = None
    units: UnitsSpec | None = Field(default=None, description="Of bare lengths, times and temperatures")
    geometry: str = Field(default="cartesian", description="cartesian, cylinder or sphere")
    domain: Axes | None = Field(default=None, description="[from, to] for each axis")
    parameters: dict[str, Scalar] = Field(default={}, description="Named numbers for use in any value")
    materials: dict[str, MaterialSpec] = Field(default={}, description="A name here hides the library's")
    regions: list[RegionSpec] = Field(default=[], description="Boxes laid in order over the swept material")
    refine: list[RefineSpec] = Field(default=[], description="Stretches of an axis to divide more finely")
    source: RawValue = Field(default="0", description="Heat per volume")
    initial: RawValue | None = Field(default=None, description="The temperature at t = 0")
    initial_edge: str = Field(default="boundary", description="boundary or mean")
    initial_phase: str | None = Field(default=None, description="solid or liquid, for what starts at its melting point")
    boundaries: dict[str, RawSide] | None = Field(
        default=None, description="A condition for each side, or for `others`"
    )
    time: TimeSpec | None = Field(default=None, description="Without it the problem is steady")
    solver: SolverSpec | None = None
    sweep: SweepSpec | None = None
    stations: dict[str, PerAxis] | None = Field(default=None, description="Named points")
    exact: RawValue | None = Field(default=None, description="The true solution, for error norms")
    expect: list[ExpectSpec] = Field(default=[], description="Known values to check")
    figures: bool = True
    limits: LimitsSpec | None = Field(default=None, description="Raises the resource limits")
