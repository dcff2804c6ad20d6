"""Where things are: spans, boxes, points, and named parts of the body."""

from dataclasses import dataclass
from typing import Literal

Span = tuple[float, float]
Box = dict[str, Span]  # an axis left out is spanned whole
Point = dict[str, float]


def is_absent(box: Box) -> bool:
    """Whether a sweep has taken the box's thickness down to zero along some axis."""
    return any(low == high for low, high in box.values())


PlaceKind = Literal["body", "material", "region", "faces"]


@dataclass(frozen=True)
class Place:
    """A part of the body or its surface. `names` are of a material, of regions, or of sides, patches and cut-outs."""

    kind: PlaceKind
    names: tuple[str, ...] = ()


OTHERS = "others"  # the study's name for all the sides that it gives no condition of their own
