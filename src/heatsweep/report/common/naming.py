"""The names by which a report calls sides, quantities and places."""

from collections.abc import Iterable, Mapping

from heatsweep.accuracy.quantities.base import HEAT_FLOWS, Column
from heatsweep.problem.cases.study import Study

_PLAIN_SIDES = ("left", "right", "bottom", "top")


def side_name(study: Study, boundary: str) -> str:
    """Names all the sides in one way: as `left` and `top` if the study calls any so, and otherwise as `x_min`."""
    if not set(study.side_names.values()) & set(_PLAIN_SIDES):
        return boundary
    sides = [f"{axis}_{end}" for axis in study.cases[0].problem.axes for end in ("min", "max")]
    return dict(zip(sides, _PLAIN_SIDES, strict=False)).get(boundary, boundary)


def shown_name(study: Study, column: Column) -> str:
    return side_name(study, column.name) if column.group == HEAT_FLOWS else column.name


def point_text(point: Mapping[str, float], digits: int = 6) -> str:
    return ", ".join(f"{axis} = {position:z.{digits}g}" for axis, position in point.items())


def shortened(names: Iterable[str], most: int) -> dict[str, str]:
    """Cuts names to about `most` characters, and keeps the part that tells each from its nearest likeness."""
    names = list(names)
    short = {}
    for name in names:
        shared = max((_shared_start(name, other) for other in names if other != name), default=0)
        if len(name) <= most:
            short[name] = name
        elif shared < most - 1:
            short[name] = name[: most - 1] + "…"
        else:
            head = most // 3
            start = min(shared - 2, len(name) - (most - head - 1))
            end = start + most - head - 1
            short[name] = f"{name[:head]}…{name[start:end]}{'…' if end < len(name) else ''}"
    cuts = list(short.values())
    return {name: cut if cuts.count(cut) == 1 else name for name, cut in short.items()}


def _shared_start(first: str, second: str) -> int:
    """The number of characters with which two names both begin."""
    differing = (at for at, pair in enumerate(zip(first, second, strict=False)) if pair[0] != pair[1])
    return next(differing, min(len(first), len(second)))
