"""The keys of regions, and of the conditions on sides and cut-outs."""

from typing import Annotated, Any, ClassVar

from pydantic import Field, Tag, WithJsonSchema, create_model

from heatsweep.problem.conditions import KINDS, POWER, Kind
from heatsweep.problem.keys import Number, Varying
from heatsweep.problem.library import LIBRARY
from heatsweep.problem.values import units
from heatsweep.study.parsing.cavities import CavitySpec
from heatsweep.study.parsing.spec import (
    AS_LIST,
    AS_MAPPING,
    AS_SCALAR,
    LIST_OR_NOT,
    MAPPING_OR_NOT,
    Axes,
    PerAxis,
    RawValue,
    Scalar,
    Spec,
    declare,
    one_or_more,
    suggesting,
)

MaterialName = Annotated[str, WithJsonSchema(suggesting(list(LIBRARY)))]


def _condition_field(kind: Kind) -> tuple[Any, Any]:
    """Makes the (type, field) of a kind of condition, which takes its one value or a mapping of its several."""
    if len(kind.data) == 1:
        [datum] = kind.data
        return RawValue | None, declare(Varying(kind.description, datum.quantity, datum.also))
    fields: dict[str, Any] = {}
    for datum in kind.data:
        for form in filter(None, (datum, datum.reciprocal)):
            key = Varying(f"Of the {kind.key}", form.quantity, form.also)
            if datum.reciprocal:  # either may be given, so neither is required
                fields[str(form.key)] = (RawValue | None, declare(key))
            else:
                fields[str(form.key)] = (RawValue, declare(key, ...))
    for flag, description in kind.flags:
        fields[flag] = (bool, Field(default=False, description=description))
    spec = create_model(f"{kind.key.title()}Spec", __base__=Spec, __doc__=kind.description, **fields)
    return spec | None, None


_condition_fields: dict[str, Any] = {kind.key: _condition_field(kind) for kind in KINDS}
_Conditions: Any = create_model("Conditions", __base__=Axes, **_condition_fields)


class PatchSpec(_Conditions):
    """A condition, over the whole side or over the given spans of it."""

    insulated: bool = Field(default=False, description="true: no heat passes")
    name: Scalar | None = Field(default=None, description="For answers, and for a heat flow of its own")


RawPatch = Annotated[
    Annotated[str, AS_SCALAR, WithJsonSchema({"enum": ["insulated", "periodic"]})] | Annotated[PatchSpec, AS_MAPPING],
    MAPPING_OR_NOT,
]


RawSide = Annotated[Annotated[RawPatch, Tag("<one>")] | Annotated[list[RawPatch], AS_LIST], LIST_OR_NOT]


SOURCE_KEY = Varying("Heat per volume, or with a unit such as W/kg, per mass", units.SOURCE, "tT")
POWER_KEY = Varying("In place of `source`: the heat of the whole, spread evenly", POWER, "t")
_ON_A_REGION = (
    "a region takes no condition. To hold a part at a temperature, or to cool or heat its faces, cut it out: "
    "{{name: ..., x: [...], surface: {{{}: ...}}}}"
)


class CircleSpec(Spec):
    """A circle in the first two axes."""

    misplaced: ClassVar = {"diameter": "give the `radius`, which is half of it"}
    spellings: ClassVar = {"center": "centre"}
    centre: list[Scalar] = Field(description="Its two coordinates")
    radius: Scalar = Field(description="A sweep may take it down to zero")


class WindowSpec(Spec):
    """A part of a drawing, in the study's unit."""

    x: list[Scalar]
    y: list[Scalar]


class OutlineSpec(Spec):
    """All that the closed loops of a DXF drawing enclose, less their holes."""

    spellings: ClassVar = {"layers": "layer", "units": "unit"}
    file: str = Field(description="A DXF file")
    layer: Annotated[list[Scalar], one_or_more(Scalar)] | None = Field(default=None, description="By default, all")
    at: list[Scalar] | None = Field(default=None, description="Only the face that holds this point")
    window: WindowSpec | None = None
    unit: str | None = Field(default=None, description="Of the drawing's coordinates. It wins over the file's own")
    tolerance: Scalar | None = declare(Number("Ends and edges nearer than this are joined", units.LENGTH, above=0))


class RegionSpec(Axes):
    """A box or shape with its own material, source or initial temperature; or, with `name` and `surface`, a cut-out."""

    misplaced: ClassVar = {kind.key: _ON_A_REGION.format(kind.key) for kind in KINDS}
    circle: CircleSpec | None = None
    polygon: list[list[Scalar]] | None = Field(default=None, description="Its corners in turn, in the first two axes")
    outline: OutlineSpec | None = None
    outside: bool = Field(default=False, description="Whether to take everything but the shape")
    material: MaterialName | None = Field(default=None, description="What it is made of")
    source: RawValue | None = declare(SOURCE_KEY)
    power: RawValue | None = declare(POWER_KEY)
    initial: RawValue | None = Field(default=None, description="The temperature at t = 0")
    velocity: PerAxis | None = Field(default=None, description="In place of the body's")
    name: Scalar | None = Field(default=None, description="For answers. Several regions may share one")
    surface: RawPatch | None = Field(
        default=None, description="Cuts it out, and is the condition of the faces that it exposes"
    )
    cavity: CavitySpec | None = None
