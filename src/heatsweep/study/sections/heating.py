"""Sources per volume or mass, and powers."""

from typing import Any

from heatsweep.problem.problem import Basis
from heatsweep.problem.values import units
from heatsweep.problem.values.value import Value
from heatsweep.refusals import Refusal
from heatsweep.study.values.reader import Raw, Reader


def read_source(reader: Reader, spec: Any) -> tuple[Value | None, Basis]:
    """From the `source` or the `power` of the study, or of a region."""
    if spec.power is not None:
        with reader.inside("power"):
            if spec.source is not None:
                raise Refusal("give either `source` or `power`, not both")
            return read_power(reader, spec.power), "whole"
    elif spec.source is not None:
        with reader.inside("source"):
            variables = (*reader.space_and_time, "T")
            found = _in_either_unit(reader, spec.source, units.SOURCE, units.SOURCE_PER_MASS, variables)
            return found[0], "volume" if found[1] else "mass"
    return None, "volume"


def read_power(reader: Reader, raw: Raw) -> Value:
    """In W for each metre, or square metre, of the axes that are not modelled."""
    own, variables = units.HEAT_FLOWS[reader.unmodelled_axes], ("t",) if reader.is_transient else ()
    power, is_in_own_unit = _in_either_unit(reader, raw, own, units.HEAT_FLOWS[0], variables)
    if not is_in_own_unit:
        extent = ("metre of the axis that is", "square metre of the axes that are")[reader.unmodelled_axes - 1]
        reader.warn(f"is taken to be for each {extent} not modelled. Write it in {own.si} to say so")
    return power


def _in_either_unit(
    reader: Reader, raw: Raw, usual: units.Quantity, other: units.Quantity, variables: tuple[str, ...]
) -> tuple[Value, bool]:
    """The value, and whether it is of the usual quantity. If it is of neither, the refusal is the usual one's."""
    try:
        return reader.value(raw, usual, variables), True
    except Refusal as refusal:
        try:
            return reader.value(raw, other, variables), False
        except Refusal:
            raise refusal from None
