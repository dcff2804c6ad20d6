"""What a study asks beyond a sweep: rows and samples of its parameters, and searches for their values."""

from dataclasses import dataclass, field
from typing import Literal

from heatsweep.problem.cases.serialising import WRITES_STORED_NAMES, stored_as
from heatsweep.problem.values.bulk import Bulk

LABEL = "label"  # the column that names a row
SAMPLE = "sample"  # the column that numbers a sample


@dataclass(frozen=True)
class Uncertainty:
    """How the uncertain parameters are sampled.

    Samples are numbered from 1. With `sensitivity` they come in blocks of `samples`, as Saltelli's scheme has them:
    A, B, and then for each parameter, A with that one's column from B.
    """

    samples: int
    seed: int
    sensitivity: bool
    parameters: dict[str, str]  # each one's distribution, in words


@dataclass(frozen=True)
class Unknown:
    """A parameter whose value is sought. The numbers are in its `unit`."""

    low: float
    high: float
    start: float
    unit: str = ""


@dataclass(frozen=True)
class Measurements:
    """Readings of a station or answer, in its unit. One that has a single value has no times."""

    times: tuple[float, ...]
    values: tuple[float, ...]


@dataclass(frozen=True)
class Defaults:
    """What a study leaves out, as it was settled for some cases, which must all agree on it to be compared."""

    step: float | None = None  # the time step that they share, on which the default saved times fall
    stations: dict[str, dict[str, float]] | None = None  # the default ones, as shares of each axis


@dataclass(frozen=True)
class GivenArray:
    """An array that a study from Python holds. A bare one has no `dims`. `units` are those of its `coordinates`."""

    values: Bulk
    dims: tuple[str, ...] | None = None
    coordinates: dict[str, tuple[float | str, ...]] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    unit: str | None = None


@dataclass(frozen=True)
class Recipe:
    """All that it takes to work a case out again at other values of its parameters."""

    study: str  # as JSON, with only this case's material, method and resolution
    parameters: dict[str, float]
    digests: dict[str, str]  # of the files that it reads, by their names as written
    files: dict[str, str] = field(default_factory=dict)  # where those are
    defaults: Defaults = Defaults()
    array_files: tuple[str, ...] = ()  # among its files, those of which the case reads a slice
    arrays: dict[str, GivenArray] = field(default_factory=dict)


@dataclass(frozen=True)
class Search:
    """A search for the values of some parameters.

    `find` brings one station or answer to a target, and `fit` brings several close to their `measured` readings.
    With `compare`, nothing is sought, and the case is only set beside its readings.
    """

    kind: Literal["find", "fit", "compare"]
    unknowns: dict[str, Unknown] = field(default_factory=dict)
    where: str | None = None  # the station or answer that `find` brings to `target`
    target: float = 0.0
    measured: dict[str, Measurements] = field(default_factory=dict)
    recipe: Recipe | None = None


@dataclass(frozen=True)
class Found:
    """The value of an unknown. `uncertainty` is what the search itself may have left."""

    __pydantic_config__ = WRITES_STORED_NAMES

    value: float
    uncertainty: float = stored_as("doubt")
    standard_error: float | None = None
    interval: tuple[float, float] | None = None  # of 95%
    grid_error: float | None = None  # where the grid was refined to an accuracy
    note: str = ""
