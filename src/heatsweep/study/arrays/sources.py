"""Opens an array, wherever it comes from, and tells its shape before any of its values are read."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from heatsweep.problem.cases.experiments import GivenArray
from heatsweep.refusals import Refusal, unknown

NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf")
SUFFIXES = (".npy", ".npz", *NETCDF_SUFFIXES)


@dataclass(frozen=True)
class ArrayCoordinate:
    """The labels along one dimension, and any `bounds` of each. Both are read by indexing them."""

    values: Any
    unit: str | None = None
    bounds: Any = None


@dataclass(frozen=True)
class ArraySource:
    """An array whose `values` are read by indexing them. A bare one has no `dims`."""

    values: Any
    dims: tuple[str, ...] | None = None
    coordinates: dict[str, ArrayCoordinate] = field(default_factory=dict)
    unit: str | None = None
    name: str = ""


def _from_python(given: GivenArray) -> ArraySource:
    coordinates = {
        dim: ArrayCoordinate(np.asarray(labels), given.units.get(dim)) for dim, labels in given.coordinates.items()
    }
    return ArraySource(given.values.array, given.dims, coordinates, given.unit)


@contextmanager
def open_array(origin: Path | GivenArray, variable: str | None) -> Iterator[ArraySource]:
    """Opens the array in a file, or one from Python. `variable` names one of a netCDF file."""
    if isinstance(origin, Path) and not origin.is_file():
        raise Refusal(f"there is no file '{origin}'")
    if isinstance(origin, GivenArray) or origin.suffix.lower() not in NETCDF_SUFFIXES:
        if variable is not None:
            raise Refusal("`variable` goes with a netCDF file")
        yield _from_python(origin) if isinstance(origin, GivenArray) else ArraySource(_mapped(origin))
        return
    from heatsweep.results import netcdf

    try:
        with netcdf.open_mapped(origin) as file:
            yield _variable_of(file, variable)
    except (OSError, RuntimeError) as error:
        raise Refusal(f"cannot be read as netCDF: {getattr(error, 'strerror', None) or error}") from None


def _mapped(path: Path) -> np.ndarray:
    """Maps a .npy file into memory. That reads only its header, and can never unpickle."""
    try:
        values: np.ndarray = np.lib.format.open_memmap(path, mode="r")
    except (OSError, ValueError, EOFError, OverflowError, SyntaxError) as error:
        if "object" in str(error).lower():
            raise Refusal("holds Python objects, which are never unpickled. Save an array of numbers") from None
        raise Refusal("is not one whole array in NumPy's format. Write it with numpy.save") from None
    return values


def _variable_of(file: Any, name: str | None) -> ArraySource:
    bounds = {getattr(variable, "bounds", None) for variable in file.variables.values()}
    data = {key: own for key, own in file.variables.items() if own.ndim and key not in {*file.dimensions, *bounds}}
    if name is None:
        over_axes = [key for key, own in data.items() if {dim.lower() for dim in own.dimensions} & set("xyzr")]
        choices = over_axes or list(data)
        if len(choices) != 1:
            raise Refusal(f"has the variables {', '.join(choices)}. Choose one with `variable`" if data else "is empty")
        [name] = choices
    if name not in data:
        raise Refusal(unknown("variable", name, data))
    coordinates = {}
    for dim in data[name].dimensions:
        if (own := file.variables.get(dim)) is not None and own.dimensions == (dim,):
            coordinates[dim] = ArrayCoordinate(own, _unit_of(own), file.variables.get(getattr(own, "bounds", None)))
    return ArraySource(data[name], data[name].dimensions, coordinates, _unit_of(data[name]), name)


def _unit_of(variable: Any) -> str | None:
    return str(getattr(variable, "units", "")).strip() or None


def numbers_in(read: Any, what: str) -> np.ndarray:
    """Turns what was read from an array into floats, with NaN for any that are missing."""
    if np.asarray(read).dtype.kind not in "fiub":
        raise Refusal(f"{what} must be real numbers, and not of the type {np.asarray(read).dtype}")
    return np.array(np.ma.filled(np.ma.asarray(read).astype(float), np.nan))
