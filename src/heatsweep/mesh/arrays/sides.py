"""The sides of the polygons that are a plate's control volumes."""

from typing import NamedTuple


class Side(NamedTuple):
    """A straight side of a control volume, which lies to its left. `start` and `end` are the numbers of corners."""

    volume: int
    start: int
    end: int
    neighbour: int | None = None  # the control volume beyond it; None on the body's surface or a periodic side
    face: int | None = None  # where it has no neighbour: the face that it is half of, as `Faces.numbers` numbers them
    dim: int | None = None  # the dimension of a field that it lies across, if there is one
    is_periodic: bool = False  # whether the body goes on beyond it, from the opposite side of the domain
