"""The keys of a cavity."""

from typing import Annotated, Any, ClassVar

from pydantic import Discriminator, Field, Tag

from heatsweep.problem.air_rules import TITLES
from heatsweep.problem.keys import Choice, Varying
from heatsweep.problem.values import units
from heatsweep.refusals import fold
from heatsweep.study.parsing.spec import AS_LIST, RawValue, Scalar, Spec, declare

_RULE = Choice(
    "Takes the void as a solid of the equivalent conductivity",
    noun="rule",
    choices=tuple(TITLES),
    aliases=(("iso10077-2", "iso10077"),),
)


def _form_of_emissivity(value: Any) -> str:
    if isinstance(value, list):
        return "<list>"
    is_by_material = isinstance(value, dict) and not any(fold(key) in ("value", "file") for key in value)
    return "<materials>" if is_by_material else "<value>"


RawEmissivity = Annotated[
    Annotated[RawValue, Tag("<value>")]
    | Annotated[dict[str, RawValue], Tag("<materials>")]
    | Annotated[list[Scalar], AS_LIST],
    Discriminator(_form_of_emissivity),
]


class CavitySpec(Spec):
    """An enclosed void. Its faces radiate to each other, unless a `rule` makes a solid of it."""

    misplaced: ClassVar = {
        "material": "the gas goes beside `cavity`, as in {material: ..., cavity: {emissivity: 0.9}}",
        "ambient": "a cavity is closed, and has none. For an open one, cut it out, with `shadows` in its `radiation`",
    }
    emissivity: RawEmissivity | None = declare(
        Varying(
            "One, or one for each material and `others`. With a rule: one, or a list of two", units.EMISSIVITY, "tT"
        )
    )
    h: RawValue | None = declare(Varying("Between each face and the well-mixed air", units.HEAT_TRANSFER, "tT"))
    rule: str | None = declare(_RULE)
    along: str | None = declare(Choice("The axis along which the heat flows", "axis", ("x", "y", "z", "r")))
    heat: str | None = declare(Choice("Which way the heat flows, for iso6946", "direction", ("up", "down", "sideways")))
    ventilated: bool = Field(default=False, description="For iso10077: whether a slit opens it to the air outside")
