"""Time zones, written as offsets or as names."""

import re
from collections.abc import Iterable

from heatsweep.refusals import Refusal

ZONE = r"Z|UTC|GMT|(?:UTC|GMT)?[-+][0-9]{1,2}(?::?[0-9]{2})?|(?-i:[A-Z]{2,4}T|MES?Z|MSK|WIB)"
_OFFSET = re.compile(r"([-+])([0-9]{1,2}?):?([0-9]{2})?$")
_HOUR = 3_600


def is_summer_time(name: str, standard: str) -> bool:
    """Whether `name` is the summer time of the zone `standard`, as EDT is of EST and CEST of CET."""
    usual = (re.sub("ST$", "DT", standard), f"{standard[:-1]}S{standard[-1:]}")
    return name != standard and (name in usual or (standard, name) == ("GMT", "BST"))


def offsets(zones: Iterable[str | None]) -> dict[str | None, float]:
    """Gives each zone's seconds east of one meridian.

    A name such as CST stands for several zones, so it can be compared only with itself and with its summer time.
    """
    written = sorted(set(filter(None, zones)))
    if all(_offset(zone) is not None for zone in written):
        return {zone: _offset(zone or "Z") or 0.0 for zone in [None, *written]}
    for standard in written:
        if all(zone == standard or is_summer_time(zone, standard) for zone in written):
            return {zone: 0 if zone == standard else _HOUR for zone in written}
    raise Refusal(f"the hours between the zones {' and '.join(written[:4])} are not known. Write them as -05:00")


def _offset(zone: str) -> float | None:
    """Reads a zone as seconds east of Greenwich, if it says those."""
    if found := _OFFSET.search(zone):
        sign, hours, minutes = found.groups()
        return float(f"{sign}1") * (_HOUR * int(hours) + 60 * int(minutes or 0))
    return 0.0 if zone.upper() in ("Z", "UTC", "GMT") else None
