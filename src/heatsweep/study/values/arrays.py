"""Reads the slice of an array that a case uses, into the study's units and onto its axes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from heatsweep.problem.arrays import inner_breaks
from heatsweep.problem.values import units
from heatsweep.problem.values.pixels import Pixels
from heatsweep.problem.values.units import Quantity
from heatsweep.refusals import Refusal, Reported, match
from heatsweep.study.arrays.coordinates import ends_from_bounds, pixel_ends, tidied
from heatsweep.study.arrays.sources import SUFFIXES, ArraySource, numbers_in, open_array
from heatsweep.study.parsing import limits
from heatsweep.study.parsing.spec import ARRAY_KEYS, INTERPOLATION, ValueSpec
from heatsweep.study.values.scalars import Raw, ScalarReader

_USES = "a conductivity, density, specific heat, source or initial temperature, or the value on one side that is named"
_SLICES = "the slices of arrays that are held"  # their entry among what the reader has loaded


@dataclass(frozen=True)
class ReadArray:
    """The value of an array, which is a number if it has only one, and what is said of it."""

    value: Pixels | float
    description: str
    warnings: tuple[str, ...]


def is_array(reader: ScalarReader, raw: Raw) -> bool:
    """Whether a value names an array's file, or was given as an array from Python."""
    if isinstance(raw, str) or raw.file is None:
        return False
    return raw.file in reader.document.arrays or Path(raw.file).suffix.lower() in SUFFIXES


def read_array(reader: ScalarReader, spec: ValueSpec, quantity: Quantity, variables: Sequence[str]) -> Pixels | float:
    """Reads an array of `quantity` over the axes that the present key may span, which must be among `variables`."""
    if reader.array_axes is None or not set(reader.array_axes) <= set(variables):
        raise Refusal(f"this value cannot be an array. One may be {_USES}")
    if others := sorted(spec.model_fields_set - {"file", "unit", *ARRAY_KEYS}):
        raise Refusal(f"`{others[0]}` does not go with an array", (others[0],))
    if not reader.domain:
        raise Reported
    name = str(spec.file)
    given = reader.document.arrays.get(name)
    label = "the array" if given else name
    picks = {dim: _label(reader, typed) for dim, typed in (spec.select or {}).items()}
    is_smooth = INTERPOLATION.read(spec.interpolate or "nearest") == "linear"
    place = reader.array_axes, tuple(reader.domain.items())
    asked = (name, spec.variable, spec.unit, tuple(picks.items()), is_smooth, quantity, place)
    origin = given or reader.locate(name)
    if asked not in reader.loaded:
        try:
            with open_array(origin, spec.variable) as source:
                reader.loaded[asked] = _Slice(reader, source, picks, is_smooth).read(label, spec.unit, quantity)
        except Reported:
            raise
        except Refusal as refusal:
            raise Refusal(f"{label}: {refusal}") from None
    read: ReadArray = reader.loaded[asked]
    for warning in read.warnings:
        reader.warn(f"{label}: {warning}")
    reader.array_files.add(name)
    reader.file_arrays.setdefault(reader.at, read.description)
    return read.value


def _label(reader: ScalarReader, typed: str) -> float | str:
    """Reads what `select` picks: a number, which may be an expression of parameters, or else a name."""
    try:
        return reader.number(typed)
    except Refusal:
        return typed


class _Slice:
    """The part of an array that `picks` leaves, with a dimension for each of some axes."""

    def __init__(self, reader: ScalarReader, source: ArraySource, picks: dict[str, Any], is_smooth: bool) -> None:
        self.reader = reader
        self.source = source
        self.picks = picks
        self.is_smooth = is_smooth
        self.axes = tuple(reversed(reader.array_axes or ()))  # in the order of a field's dimensions
        self.shape: tuple[int, ...] = source.values.shape
        self.warnings: list[str] = []
        self.held: dict[str, int] = reader.loaded.setdefault(_SLICES, {})  # the size of each slice, by its digest

    def read(self, label: str, unit: str | None, quantity: Quantity) -> ReadArray:
        index, dims = self._bare_index() if self.source.dims is None else self._labelled_index(self.source.dims)
        shape = [size for size, at in zip(self.shape, index, strict=True) if isinstance(at, slice)]
        sizes = dict(zip(dims, shape, strict=True))
        self._check_size(shape)
        unit = self._unit(unit, quantity)
        values = numbers_in(self.source.values[index], "its values")
        scale, offset = self.reader.conversion(unit, quantity, is_zero=not values.any())
        values = values * scale + offset
        self._check_values(values, list(dims), quantity)

        breaks = {}
        for number, (axis, dim) in enumerate(dims.items()):
            if sizes[axis] > 1:  # one value holds all along its axis
                breaks[axis], order = self._breaks(axis, dim, sizes[axis])
                values = values.take(order, axis=number)
        kept = [axis for axis in self.axes if axis in breaks]
        values = values.squeeze().transpose([list(breaks).index(axis) for axis in kept])
        if not kept:
            return ReadArray(float(values), f"{label}, which has one value", ())
        array = Pixels.of({axis: breaks[axis] for axis in kept}, values, self.is_smooth)
        self._warn_of_its_place(array)
        self.held[array.values.digest] = values.size
        return ReadArray(array, self._description(label, array, unit, quantity), tuple(self.warnings))

    def _warn_of_its_place(self, array: Pixels) -> None:
        """Warns of an array that may not lie where it was meant to."""
        if self.source.dims is None and self.reader.at[:1] == ("regions",):
            self.warnings.append(
                "it has no coordinates, so it spans the whole domain and not just this region. "
                "To place it, give it coordinates, in a netCDF file or a DataArray"
            )
        for axis in array.axes:
            if axis.count > 1 and not inner_breaks(axis, self.reader.domain).size:
                self.warnings.append(
                    f"along {axis.name}, the whole domain lies within one of its {axis.count} intervals. "
                    "Check its coordinates, and give them their `units`"
                )

    def _bare_index(self) -> tuple[tuple[Any, ...], dict[str, str | None]]:
        """Checks an array that has no names. Returns the index of all of it, and its axes, which have no dimension."""
        if self.picks:
            raise Refusal("has no named dimensions to `select` along. Use a netCDF file or a DataArray")
        if len(self.shape) != len(self.axes):
            wanted = f"{len(self.axes)} dimension(s), indexed [{', '.join(self.axes)}]" if self.axes else "one number"
            raise Refusal(f"has the shape {self.shape}, and this value needs {wanted}")
        return (slice(None),) * len(self.shape), dict.fromkeys(self.axes)

    def _labelled_index(self, dims: tuple[str, ...]) -> tuple[tuple[Any, ...], dict[str, str | None]]:
        """Returns the index of the slice, and the dimension of each axis that is left in it."""
        if stray := [dim for dim in self.picks if dim not in dims or match(dim, self.axes)]:
            others = ", ".join(dim for dim in dims if not match(dim, self.axes)) or "none"
            raise Refusal(f"cannot `select` along '{stray[0]}'. Its dimensions, apart from the axes, are: {others}")
        index: list[Any] = []
        left: dict[str, str | None] = {}
        for dim, size in zip(dims, self.shape, strict=True):
            if (axis := match(dim, self.axes)) and axis not in left:
                left[axis] = dim
                index.append(slice(None))
            elif dim in self.picks:
                index.append(self._picked(dim, size))
            elif size == 1:
                index.append(0)
            else:
                axes = ", ".join(reversed(self.axes))
                raise Refusal(
                    f"has the dimension '{dim}', which is none of this value's axes ({axes}). "
                    f"Name it after its axis, or pick along it with `select: {{{dim}: ...}}`"
                )
        return tuple(index), left

    def _picked(self, dim: str, size: int) -> int:
        """Finds what `select` picks along a dimension: by its coordinate, or from 0 if it has none."""
        wanted = self.picks[dim]
        coordinate = self.source.coordinates.get(dim)
        labels = np.asarray(coordinate.values[:]) if coordinate else np.arange(size)
        if labels.dtype.kind not in "fiu":
            is_picked = labels.astype(str) == (wanted if isinstance(wanted, str) else f"{wanted:.15g}")
        elif isinstance(wanted, str):
            raise Refusal(f"'{wanted}' is no number or parameter, so it picks nothing along '{dim}'")
        else:
            precision = 1e-6 if labels.dtype == np.float32 else 1e-12
            is_picked = abs(labels - np.float64(wanted)) <= precision * abs(wanted)
        if (count := np.count_nonzero(is_picked)) != 1:
            shown = wanted if isinstance(wanted, str) else f"{wanted:.15g}"
            if count:
                raise Refusal(f"has {dim} = {shown} more than once. Give each its own label")
            known = f"They run from {labels[0]} to {labels[-1]}" if size else "It has none at all"
            raise Refusal(f"has no {dim} = {shown}. {known}")
        return int(is_picked.argmax())

    def _check_size(self, sizes: list[int]) -> None:
        count = math.prod(sizes)
        if not count:
            raise Refusal("is empty")
        if count > limits.ARRAY_VALUES:
            raise Refusal(
                f"has {count:,} values for one case, more than the limit of {limits.ARRAY_VALUES:,}. Average it first"
            )
        if sum(self.held.values()) + count > limits.STUDY_ARRAY_VALUES:
            raise Refusal(
                f"the study's cases read more than the limit of {limits.STUDY_ARRAY_VALUES:,} values in all. "
                "Divide the sweep among several studies"
            )

    def _unit(self, given: str | None, quantity: Quantity) -> str | None:
        """Settles the values' unit. One that is `given` must agree with one that the array states, if that is known."""
        stated = self.source.unit
        if stated == "1" and quantity.si == "1":
            return given
        if given and stated and units.is_unit(stated):
            convert = self.reader.units.conversion
            asked = convert(given, quantity)
            if not (units.measures(stated, quantity) and np.allclose(convert(stated, quantity), asked, atol=0)):
                raise Refusal(f"its `units` attribute says {stated}, but `unit` says {given}")
        return given or stated

    def _check_values(self, values: np.ndarray, axes: list[str], quantity: Quantity) -> None:
        def place(flat: Any) -> str:
            index = np.unravel_index(flat, values.shape)
            return f"the index [{', '.join(axes)}] = [{', '.join(map(str, index))}]"

        if missing := np.count_nonzero(is_missing := ~np.isfinite(values)):
            first = place(is_missing.argmax())
            raise Refusal(f"has {missing:,} NaN, missing or infinite value(s), the first at {first}. Fill them in")
        for flat in (values.argmin(), values.argmax()):
            number = float(values.flat[flat])
            is_mere_tail = not quantity.is_positive and 0 < number < 1e-100  # as of a Gaussian, and so harmless
            try:
                self.reader.check_range(0.0 if is_mere_tail else number, quantity)
            except Refusal as refusal:
                raise Refusal(f"{refusal}, at {place(flat)}") from None

    def _breaks(self, axis: str, dim: str | None, size: int) -> tuple[np.ndarray, np.ndarray]:
        """Returns the edges of the pixels along an axis, or the points of the samples; and the order of the values."""
        span = self.reader.domain[axis]
        if dim is None:
            return np.linspace(*span, size + (not self.is_smooth)), np.arange(size)
        coordinate = self.source.coordinates.get(dim)
        if coordinate is None:
            raise Refusal(f"has no coordinates along '{dim}'. Give it the positions of its pixels' centres")
        scale, _ = self.reader.conversion(coordinate.unit, units.LENGTH)
        centres = numbers_in(coordinate.values[:], f"the coordinates along '{dim}'") * scale
        order = np.argsort(centres)
        centres = centres[order]
        if not (np.isfinite(centres).all() and (np.diff(centres) > 0).all()):
            raise Refusal(f"the coordinates along '{dim}' have NaN, or the same position twice")
        if self.is_smooth:
            return tidied(centres, span), order
        if coordinate.bounds is not None:
            return ends_from_bounds(numbers_in(coordinate.bounds[:], "the bounds")[order] * scale, span), order
        ends, is_guess = pixel_ends(centres, span)
        if is_guess:
            self.warnings.append(
                f"the coordinates along '{dim}' are uneven, so the pixels were taken to meet half way between them. "
                "To choose, give them CF `bounds`"
            )
        return ends, order

    def _description(self, label: str, array: Pixels, unit: str | None, quantity: Quantity) -> str:
        study_units = self.reader.units
        spans = ", ".join(f"{axis.name} from {axis.low:.8g} to {axis.high:.8g}" for axis in reversed(array.axes))
        variable = f", variable {self.source.name}" if self.source.name else ""
        picked = "".join(f", at {dim} = {at if isinstance(at, str) else f'{at:g}'}" for dim, at in self.picks.items())
        lowest, highest = array.extremes
        return (
            f"{label}{variable} ({unit or 'no unit'}){picked}. "
            f"{array.size_text} {'samples' if array.is_smooth else 'pixels'}, with {spans} {study_units.length} "
            f"and values from {lowest:.6g} to {highest:.6g} {study_units.name(quantity)}"
        ).strip()
