"""The building blocks of the schema: mappings with fixed keys, and the forms that a value may take."""

import math
from typing import Annotated, Any, ClassVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    WithJsonSchema,
    create_model,
    model_validator,
)
from pydantic_core import PydanticCustomError

from heatsweep.problem.keys import Choice, Flag, Key, Number, Varying, stored_keys
from heatsweep.refusals import fold
from heatsweep.study.parsing.vocabulary import unknown_key

UNKNOWN_KEYS = "unknown_keys"
_MAY_BE_EMPTY = ("title", "materials", "parameters", "regions", "expect", "solver", "answers", "tables", "contacts")


class Spec(BaseModel):
    """A mapping with fixed keys, spelt in any case and with any spaces, hyphens and underscores."""

    model_config = ConfigDict(extra="forbid", defer_build=True)
    misplaced: ClassVar[dict[str, str]] = {}  # what to say of keys that belong elsewhere
    spellings: ClassVar[dict[str, str]] = {}  # other names of its keys

    @model_validator(mode="before")
    @classmethod
    def _respell(cls, data: Any) -> Any:
        """Gives each key its proper spelling, and raises one error for all that are unknown, doubled or empty."""
        if not isinstance(data, dict):
            return data
        proper = [field.alias or name for name, field in cls.model_fields.items()]
        names = {fold(name): name for name in proper}
        respelt = {}
        faults = {}
        for key, value in data.items():
            name = names.get(fold(key)) or cls.spellings.get(fold(key))
            if name is None and cls.model_config["extra"] == "forbid":
                faults[key] = cls.misplaced.get(fold(key)) or unknown_key(key, names.values())
            elif name in respelt:
                faults[key] = f"duplicate key: '{name}' is given twice"
            elif value is None and name not in _MAY_BE_EMPTY:
                faults[key] = "has no value. Give one, or remove the key"
            elif value is not None:
                respelt[name or key] = value
        if faults:
            raise PydanticCustomError(UNKNOWN_KEYS, "unknown keys", {"faults": faults})
        return respelt

    @classmethod
    def declarations(cls) -> dict[str, Key]:
        """Returns the keys that were made with `declare`, by the names of their fields."""
        fields = cls.model_fields.items()
        return {name: key for name, field in fields for key in field.metadata if isinstance(key, Key)}


def form_of(value: Any) -> str:
    """Returns the tag under which a union holds a value of this form."""
    if isinstance(value, dict | BaseModel):
        return "<mapping>"
    return "<list>" if isinstance(value, list) else "<scalar>"


def _mapping_or_not(value: Any) -> str:
    return "<mapping>" if isinstance(value, dict | BaseModel) else "<scalar>"


def _list_or_not(value: Any) -> str:
    return "<list>" if isinstance(value, list) else "<one>"


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


Scalar = Annotated[str, WithJsonSchema({"type": ["number", "string"]})]
# A union picks its member by the form of the value, so that a fault is reported for that member alone.
AS_SCALAR = Tag("<scalar>")
AS_LIST = Tag("<list>")
AS_MAPPING = Tag("<mapping>")
BY_FORM = Discriminator(form_of)
MAPPING_OR_NOT = Discriminator(_mapping_or_not)
LIST_OR_NOT = Discriminator(_list_or_not)


def one_or_more(item: Any) -> BeforeValidator:
    """Makes the validator of a list that may be given as its one item."""
    return BeforeValidator(_listed, json_schema_input_type=list[item] | item)


def suggesting(words: list[str] | tuple[str, ...]) -> dict[str, Any]:
    """Makes a JSON Schema whose words editors complete. Other spellings are read too, so any text is valid."""
    return {"anyOf": [{"enum": list(words)}, {"type": ["string", "number"]}]}


def declare(key: Key, default: Any = None, alias: str | None = None) -> Any:
    """Makes a field of a `Spec` that `Reader.key` can read. A default of `...` makes it required."""
    description = key.description
    extra = {}
    if isinstance(key, Number | Varying):
        quantity = key.quantity
        if quantity.si != "1":
            description += f" ({quantity.name}, as in {quantity.si})"
        bounds = {"minimum": quantity.lowest, "maximum": quantity.highest}
        if quantity.is_positive:
            bounds["exclusiveMinimum"] = 0
        if isinstance(key, Number):
            bounds |= {"exclusiveMinimum": key.above, "exclusiveMaximum": key.below}
        extra = {word: bound for word, bound in bounds.items() if math.isfinite(bound)}
    schema: Any = suggesting(key.choices) if isinstance(key, Choice) else extra
    field: Any = Field(default, alias=alias, description=description, json_schema_extra=schema or None)
    field.metadata.append(key)
    return field


DECIMAL_MARK = Choice(
    "Where the file cannot show it", "decimal mark", ("point", "comma"), ((".", "point"), (",", "comma"))
)


INTERPOLATION = Choice("With `linear`, an array holds samples and not pixels", "interpolation", ("nearest", "linear"))
ARRAY_KEYS = ("variable", "select", "interpolate")  # of a value, beside an array's `file`


class Axes(Spec):
    """A span, or a table's column, for some of the axes."""

    x: list[Scalar] | None = None
    y: list[Scalar] | None = None
    z: list[Scalar] | None = None
    r: list[Scalar] | None = None

    def spans(self) -> dict[str, list[str]]:
        """Returns the lists that are given, by axis."""
        return {axis: span for axis in "rxyz" if (span := getattr(self, axis)) is not None}


class ValueSpec(Axes):
    """A value with a unit, a table over time, temperature or an axis, or a file."""

    value: Annotated[Annotated[Scalar, AS_SCALAR] | Annotated[list[Scalar], AS_LIST], BY_FORM] | None = Field(
        default=None, description="A number or a formula; or a table's values"
    )
    unit: str | None = Field(default=None, description="The unit of the values")
    time: list[Scalar] | None = Field(default=None, description="The times of a table's rows")
    temperature: list[Scalar] | None = Field(default=None, description="The temperatures of a table's rows")
    repeat: bool = Field(default=False, description="Whether the table repeats beyond its ends")
    file: str | None = Field(default=None, description="Of a table or an array; for `initial`, also a case's .nc")
    column: Scalar | None = Field(default=None, description="The values' heading, or their column's number from 1")
    against: Scalar | None = Field(default=None, description="The column that the table runs over")
    sheet: Scalar | None = Field(default=None, description="Of a workbook")
    start: Scalar | None = Field(default=None, description="The date and time, or the number, that is t = 0")
    encoding: str | None = Field(default=None, description="Of a text file, such as shift-jis or cp1251")
    dates: str | None = declare(
        Choice("Where the file cannot show it", "order", ("day-first", "month-first", "year-first"))
    )
    decimal: str | None = declare(DECIMAL_MARK)
    variable: str | None = Field(default=None, description="Of a netCDF file, where there is a choice")
    select: dict[str, Scalar] | None = Field(default=None, description="What to pick along an array's other dimensions")
    interpolate: str | None = declare(INTERPOLATION)

    def inline_columns(self) -> dict[str, list[str]]:
        """Returns the points of a table that is written in the study, by their variable: t, T or an axis."""
        named = {"t": self.time, "T": self.temperature}
        return {name: column for name, column in named.items() if column is not None} | self.spans()


RawValue = Annotated[Annotated[Scalar, AS_SCALAR] | Annotated[ValueSpec, AS_MAPPING], MAPPING_OR_NOT]


class PerAxis(Spec):
    """A value for each axis."""

    x: RawValue | None = None
    y: RawValue | None = None
    z: RawValue | None = None
    r: RawValue | None = None


def spec_of(name: str, kind: Any) -> Any:
    """Makes the `Spec` class, called `name`, of the keys that the dataclass `kind` stores."""
    fields: dict[str, Any] = {}
    for field, key in stored_keys(kind).items():
        form = {Varying: RawValue, Flag: bool}.get(type(key), Scalar)
        fields[field] = (form | None, declare(key))  # type: ignore[operator]
    return create_model(name, __base__=Spec, __doc__=kind.__doc__, **fields)
