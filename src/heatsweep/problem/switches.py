"""Switches, such as a thermostat, and what a problem's formulas are in each of their positions.

A formula holds the present position of each switch that it uses. So a problem can always be evaluated, and to throw a
switch is to make another problem.
"""

import dataclasses
import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from heatsweep.problem.values.pixels import Pixels
from heatsweep.problem.values.value import Formula, Table, Value, switches_in

Part = TypeVar("Part")


@dataclass(frozen=True)
class Switch:
    """Is 1 or 0. It goes off when the station, answer or fluid `watch` rises above one limit, and on below the other.

    The limits are in the unit of what it watches. With only one of them, it switches once.
    """

    name: str
    watch: str
    off_above: float | None = None
    on_below: float | None = None

    @property
    def limits(self) -> list[float]:
        return [limit for limit in (self.off_above, self.on_below) if limit is not None]

    @property
    def rests_on(self) -> bool:
        """Its position before it has seen anything. One that can only go on must rest off."""
        return self.off_above is not None


def switched(part: Part, positions: Mapping[str, float]) -> Part:
    """Returns a problem, or any part of one, with the switches of all its formulas in these positions."""
    changed: Any = part
    if isinstance(part, Formula):
        changed = replace(part, switches=tuple((name, positions.get(name, now)) for name, now in part.switches))
    elif isinstance(part, dict):
        changed = {key: switched(item, positions) for key, item in part.items()}
    elif type(part) is tuple:
        changed = tuple(switched(item, positions) for item in changed)
    elif dataclasses.is_dataclass(part) and not isinstance(part, type | Table | Pixels):
        own = {field.name: getattr(part, field.name) for field in dataclasses.fields(part)}
        new = switched(own, positions)
        changed = part if new is own else replace(part, **new)
    return changed if changed is not part and changed != part else part


def positions_of(values: Iterable[Any]) -> list[dict[str, float]]:
    """Lists every way in which the switches of some values can stand. Without switches, there is one."""
    names = sorted({name for value in values for name in switches_in(value)})
    return [dict(zip(names, own, strict=True)) for own in itertools.product((1.0, 0.0), repeat=len(names))]


def in_every_position(value: Value) -> list[Value]:
    """Lists what a value is, in each position of its switches."""
    return [switched(value, positions) for positions in positions_of([value])] if switches_in(value) else [value]
