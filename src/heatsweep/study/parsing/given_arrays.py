"""The NumPy arrays and DataArrays that a study from Python gives as values."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from heatsweep.problem.cases.experiments import GivenArray
from heatsweep.problem.conditions import KINDS
from heatsweep.problem.values.bulk import Bulk
from heatsweep.refusals import KeyPath, Refusal, fold
from heatsweep.study.parsing import limits

_SECTIONS = ("materials", "regions", "boundaries", "source", "initial")
_OF_THE_BODY = ("conductivity", "density", "specific_heat", "diffusivity", "source", "initial")
_OF_SURFACES = ("resistance", *(datum.key or kind.key for kind in KINDS for datum in kind.data))
_KEYS = {fold(key) for key in (*_OF_THE_BODY, *_OF_SURFACES)}
_COLUMNS = {"time", "temperature", *"xyzr"}


def with_named_arrays(data: Any, arrays: dict[str, GivenArray], at: KeyPath = ()) -> Any:
    """Puts `{file: NAME}` in place of each array that is a value, and adds the array to `arrays` under that name.

    Other arrays are left, and stand for lists, as those of a sweep, a span or a table do.
    """
    if len(at) > limits.YAML_DEPTH or (at and at[0] not in _SECTIONS):
        return data
    if isinstance(data, list | tuple):
        return [with_named_arrays(item, arrays, (*at, number)) for number, item in enumerate(data)]
    if not isinstance(data, Mapping):
        return data
    keys = {fold(str(key)) for key in data}
    is_table = "value" in keys and bool(keys & _COLUMNS)
    named = {}
    for key, item in data.items():
        own = fold(str(key))
        is_of_one_axis = at[-1:] == ("conductivity",) and own in _COLUMNS
        if is_table or not getattr(item, "ndim", 0):
            named[key] = with_named_arrays(item, arrays, (*at, own))
        elif own in ("value", "file"):
            named["file"] = _named(item, arrays, at)
        elif own in _KEYS or is_of_one_axis:
            named[key] = {"file": _named(item, arrays, (*at, own))}
        else:
            named[key] = item
    return named


def _named(array: Any, arrays: dict[str, GivenArray], at: KeyPath) -> str:
    if not isinstance(array, np.ndarray) and not hasattr(array, "dims"):  # its own labels would be lost
        raise Refusal(f"an array is a NumPy array or a DataArray, and no {type(array).__name__}", at)
    if array.size > limits.STUDY_ARRAY_VALUES:
        raise Refusal(f"the array has more than the limit of {limits.STUDY_ARRAY_VALUES:,} values", at)
    if np.asarray(array).dtype.kind not in "fiub":
        raise Refusal("the array's values must be real numbers", at)
    name = f"<the array of {'.'.join(map(str, at))}>"
    if not hasattr(array, "dims"):
        arrays[name] = GivenArray(Bulk.of(np.ma.filled(np.ma.asarray(array).astype(float), np.nan)))
        return name
    dims = tuple(map(str, array.dims))
    labelled = {dim: array.coords[dim] for dim in dims if dim in array.coords}
    coordinates = {dim: _labels(own.values) for dim, own in labelled.items()}
    units = {dim: str(own.attrs["units"]) for dim, own in labelled.items() if own.attrs.get("units")}
    arrays[name] = GivenArray(
        Bulk.of(array.values), dims, coordinates, units, str(array.attrs.get("units", "")) or None
    )
    return name


def _labels(values: np.ndarray) -> tuple[Any, ...]:
    """Numbers are taken as they print, so that 0.1 in single precision can be selected as 0.1."""
    texts = values.astype(str).tolist()
    return tuple(map(float, texts) if values.dtype.kind in "fiu" else texts)
