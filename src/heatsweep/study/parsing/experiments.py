"""The keys of the sections `cases`, `uncertain` and `find`."""

from typing import Annotated

from pydantic import ConfigDict, Field

from heatsweep.problem.keys import Count, Number
from heatsweep.problem.values import units
from heatsweep.study.parsing.spec import AS_MAPPING, AS_SCALAR, DECIMAL_MARK, MAPPING_OR_NOT, Scalar, Spec, declare


class ResolutionSpec(Spec):
    """One of these."""

    spacing: Scalar | None = declare(Number("The nearest even grid", units.LENGTH, above=0))
    accuracy: Scalar | None = declare(
        Number("Refine until the errors are below this, or a share such as 0.1%", units.DEGREES, above=0)
    )


RawResolution = Annotated[Annotated[Scalar, AS_SCALAR] | Annotated[ResolutionSpec, AS_MAPPING], MAPPING_OR_NOT]


class RowSpec(Spec):
    """One row. Other keys are parameters."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Scalar] = Field(init=False)
    material: Scalar | None = Field(default=None, description="Of this row")
    method: Scalar | None = Field(default=None, description="Of this row")
    resolution: RawResolution | None = Field(default=None, description="Of this row")
    label: Scalar | None = Field(default=None, description="Names the row")


class RowsFileSpec(Spec):
    """A text file or workbook, with a heading for each column and a row for each case."""

    file: str = Field(description="Its path, relative to the study")
    sheet: Scalar | None = Field(default=None, description="Of a workbook")
    encoding: str | None = Field(default=None, description="Of a text file, such as shift-jis or cp1251")
    decimal: str | None = declare(DECIMAL_MARK)


class NormalSpec(Spec):
    """A normal distribution, which may be cut off."""

    mean: Scalar = Field(description="Its mean")
    sd: Scalar = Field(description="Its standard deviation")
    min: Scalar | None = Field(default=None, description="Where it is cut off below")
    max: Scalar | None = Field(default=None, description="Where it is cut off above")


class DistributionSpec(Spec):
    """One of these."""

    uniform: list[Scalar] | None = Field(default=None, description="[lowest, highest]")
    loguniform: list[Scalar] | None = Field(
        default=None, description="[lowest, highest], with the logarithm spread evenly"
    )
    normal: NormalSpec | None = None


class UncertainSpec(Spec):
    """Solves every case for samples of some parameters."""

    parameters: dict[str, DistributionSpec] = Field(description="A distribution for each, by its name")
    samples: Scalar | None = declare(Count("Best a power of two"))
    seed: Scalar | None = declare(Number("The same seed gives the same samples", above=-1, below=2**63))
    sensitivity: bool = Field(default=False, description="Whether to work out Sobol's indices")


class FindSpec(Spec):
    """The value of a parameter at which a station or answer has a given value."""

    parameter: Scalar = Field(description="The one to seek")
    between: list[Scalar] = Field(description="[lowest, highest]")
    where: Scalar = Field(description="A station or answer that has one value")
    equals: Scalar = Field(description="The value that it must have")
