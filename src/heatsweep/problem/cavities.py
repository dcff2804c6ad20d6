"""Enclosed voids: those whose faces radiate to each other, and those that a rule turns into a solid."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from heatsweep.problem.outlines import Pair
from heatsweep.problem.values.value import Value

POCKETS = "pockets"  # the study's key, and the name of the place that they make


@dataclass(frozen=True)
class Cavity:
    """A void whose faces exchange grey, diffuse radiation, and with `h` also heat through its well-mixed air."""

    emissivity: Value | None = None  # of every material that `by_material` does not name
    by_material: tuple[tuple[str, Value], ...] = ()
    h: Value | None = None

    def emissivity_of(self, material: str) -> Value | None:
        return dict(self.by_material).get(material, self.emissivity)

    @property
    def values(self) -> list[Value]:
        given = (self.emissivity, *dict(self.by_material).values(), self.h)
        return [value for value in given if value is not None]


@dataclass(frozen=True)
class VoidSize:
    """The rectangle that a rule takes a void to be, in the study's unit. A layer has no `breadth`."""

    depth: float  # along the heat flow
    breadth: float | None = None


@dataclass(frozen=True)
class RuledVoid:
    """A void that conducts as a solid, by a `rule` of `air_rules.py`, for heat that flows `along` an axis."""

    rule: str
    along: str
    heat: str = "sideways"  # or up, or down
    is_ventilated: bool = False
    emissivities: Pair | None = None  # of the faces that the heat leaves and reaches; None for the rule's own
    size: VoidSize | None = None  # None if the region falls into parts, each of which has its own


@dataclass(frozen=True)
class VoidPart:
    """One connected part of what is left uncovered of some regions, whose indices are `regions`.

    Its edges are those of other regions, so no grid is fitted to its `rings`, which only tell it from the other parts.
    The first ring runs round it, and any others round its holes.
    """

    regions: tuple[int, ...]
    rings: tuple[tuple[Pair, ...], ...]

    @cached_property
    def drawn(self) -> Any:
        """The part as a Shapely polygon."""
        import shapely

        return shapely.Polygon(self.rings[0], self.rings[1:])

    def holds(self, across: Any, up: Any) -> Any:
        """Tests which points lie in it or on its edge, given their two coordinates."""
        import shapely

        return shapely.intersects_xy(self.drawn, across, up)
