"""Sources per volume or mass, and powers."""

from typing import Any

from heatsweep.problem.problem import Basis
from heatsweep.problem.values import units
from heatsweep.problem.values.value import Value
from heatsweep.refusals import Refusal
from heatsweep.study.values.reader import Reader
from heatsweep.study.values.scalars import Raw


def read_source(reader: Reader, spec: Any) -> tuple[Value | None, Basis]:
    """Reads the `source` or the `power` of the study or of a region, and says what it is given for."""
    if spec.power is not None:
        with reader.inside("power"):
            if spec.source is not None:
                raise Refusal("give either `source` or `power`, not both")
            return read_power(reader, spec.power), "whole"
    elif spec.source is not None:
        with reader.inside("source"), reader.with_arrays_over(reader.axes):
            variables = (*reader.space_and_time, "T")
            source, is_per_volume = _in_either_unit(reader, spec.source, units.SOURCE, units.SOURCE_PER_MASS, variables)
            return source, "volume" if is_per_volume else "mass"
    return None, "volume"


def read_power(reader: Reader, raw: Raw) -> Value:
    """Reads a power, in W for each metre, or square metre, of the axes that are not modelled."""
    return read_per_metre(reader, raw, units.HEAT_FLOWS, ("t",) if reader.is_transient else ())


def read_per_metre(
    reader: Reader, raw: Raw, quantities: tuple[units.Quantity, ...], variables: tuple[str, ...]
) -> Value:
    """Reads an amount for each metre of the axes that are not modelled. `quantities` are by the number of those."""
    own = quantities[reader.unmodelled_axes]
    amount, is_in_own_unit = _in_either_unit(reader, raw, own, quantities[0], variables)
    if not is_in_own_unit:
        extent = "metre of the axis that is" if reader.unmodelled_axes == 1 else "square metre of the axes that are"
        reader.warn(f"is taken to be for each {extent} not modelled. Write it in {own.si} to say so")
    return amount


def _in_either_unit(
    reader: Reader, raw: Raw, usual: units.Quantity, other: units.Quantity, variables: tuple[str, ...]
) -> tuple[Value, bool]:
    """Reads a value of either of two quantities, and says whether it is of the `usual` one.

    If it is of neither, the refusal is that for the usual one.
    """
    try:
        return reader.value(raw, usual, variables), True
    except Refusal as refusal:
        try:
            return reader.value(raw, other, variables), False
        except Refusal:
            raise refusal from None
