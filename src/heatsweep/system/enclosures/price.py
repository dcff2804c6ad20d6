"""What an enclosure costs. The rates are fitted to `make bench ONLY=cavities`."""

from typing import NamedTuple

from heatsweep.mesh.enclosures.enclosure import Enclosure

# In seconds. To look round from each face's corner, and at each face that is there to be seen; or to cross strings.
_PER_CORNER = 2.5e-4
_PER_SIGHTING = 2.2e-7
_PER_STRINGS = 6e-8
# For each entry of a matrix: to use it in a heat rate, and to put it in the Jacobian.
_PER_ENTRY = 1.5e-9
_PER_JACOBIAN_ENTRY = 2e-8
_PER_CUBE = 2.5e-11  # of the faces, to factorise. Solving for the response takes three times that
_PER_CALL = 3e-5
_BYTES_PER_ENTRY = 48  # six matrices


class TermPrice(NamedTuple):
    """The seconds that a coupled term takes once, for each heat rate and for each Jacobian; and its bytes."""

    once: float = 0.0
    per_rate: float = 0.0
    per_jacobian: float = 0.0
    memory: float = 0.0


def enclosure_price(enclosure: Enclosure, growth: float, emissivity_changes: bool) -> TermPrice:
    """Price an enclosure on a grid that gives it `growth` times as many faces."""
    faces = growth * len(enclosure.walls)
    if enclosure.is_convex:
        views = _PER_STRINGS * faces**2
    else:
        views = faces * (_PER_CORNER + _PER_SIGHTING * faces * enclosure.copies)
    factorising = _PER_CUBE * faces**3
    again = factorising if emissivity_changes else 0.0
    return TermPrice(
        once=views + 4 * factorising,
        per_rate=_PER_CALL + _PER_ENTRY * faces**2 + again,
        per_jacobian=10 * _PER_CALL + _PER_JACOBIAN_ENTRY * faces**2 + 3 * again,
        memory=_BYTES_PER_ENTRY * faces**2,
    )
