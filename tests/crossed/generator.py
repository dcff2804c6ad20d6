"""Draws a random body from a seed. Most positions are round, so that edges often touch each other and the sides."""

import math
import random
from dataclasses import replace
from functools import lru_cache

import numpy as np
import shapely

from crossed.description import Body, Circle, Condition, Material, Patch, Polygon, Region, Units
from crossed.geometry import Geometry
from crossed.writing import METRES, SCALES, SECONDS

MATERIALS = ("base", "second", "third")
FACE_NAMES = ("air", "water", "oil")  # so few that cut-outs and patches often share one
REGION_NAMES = ("core", "shell", "plug")
KINDS = ("insulated", "temperature", "gradient", "flux", "power", "film", "radiation", "mixed")


class Dice(random.Random):
    """Draws the parts of a body."""

    def chance(self, share):
        return self.random() < share

    def number(self, low, high):
        return round(self.uniform(low, high), 3)

    def position(self, low, high):
        return round(self.uniform(low, high), 1 if self.chance(0.7) else 3)

    def span(self, low, high):
        start, end = sorted(self.position(low, high) for _ in range(2))
        return (start, end) if start < end else self.span(low, high)

    def spans(self, domain, axes):
        """At least one of `axes` gets a span."""
        spans = {axis: self.span(*domain[axis]) for axis in axes if self.chance(0.75)}
        return spans or self.spans(domain, axes)

    def units(self):
        length, temperature, time = (self.choice(list(table)) for table in (METRES, SCALES, SECONDS))
        return Units(length, temperature, time, parameters=self.choice([None, None, *METRES]))

    def material(self, axes, may_differ_by_axis):
        conductivity = [round(10 ** self.uniform(-0.5, 1.5), 2) for _ in range(axes)]
        differs = may_differ_by_axis and self.chance(0.5)
        return Material(tuple(conductivity if differs else conductivity[:1] * axes), self.number(500, 2000))

    def condition(self, kinds=KINDS):
        film, ambient, emissivity = self.number(1, 50), self.number(10, 90), self.number(0.2, 1)
        conditions = {
            "insulated": Condition(),
            "temperature": Condition(temperature=ambient),
            "gradient": Condition(gradient=self.choice([-1, 1]) * self.number(1, 5)),
            "flux": Condition(flux=self.number(5, 50)),
            "power": Condition(power=self.number(1, 10)),
            "film": Condition(film=film, ambient=ambient),
            "radiation": Condition(emissivity=emissivity, ambient=ambient),
            "mixed": Condition(flux=self.number(5, 50), film=film, emissivity=emissivity, ambient=ambient),
        }
        return conditions[self.choice(kinds)]

    def heating(self):
        return self.choice([{"source": self.number(10, 200)}, {"power": self.number(5, 50)}])

    def shape(self, domain, is_large):
        centre = tuple(self.position(low + 0.2 * is_large, high - 0.2 * is_large) for low, high in domain[:2])
        size = self.position(0.3, 0.4) if is_large else self.position(0.06, 0.3)
        if self.chance(0.5):
            return Circle(centre, size)
        count, digits = self.randint(3, 6), self.choice([1, 1, 3])
        angles = [math.tau * (corner + self.uniform(0, 0.9)) / count for corner in range(count)]
        corners = [centre + size * self.uniform(0.6, 1) * np.array([math.cos(a), math.sin(a)]) for a in angles]
        corners = tuple(tuple(corner.round(digits).tolist()) for corner in corners)
        drawn, plane = shapely.Polygon(corners), shapely.box(*np.transpose(domain[:2]).ravel())
        is_sound = drawn.is_valid and (drawn & plane).area > 1e-3
        # Rounding can put a corner on another edge, which pinches the polygon in two.
        is_sound = is_sound and drawn.buffer(-1e-3).geom_type == "Polygon"
        return Polygon(corners) if is_sound else self.shape(domain, is_large)

    def region(self, domain, may_be_shape, kinds):
        if may_be_shape and self.chance(0.6):
            outside = self.chance(0.15)
            depth = {2: self.span(*domain[2])} if len(domain) == 3 and self.chance(0.6) else {}
            place = {"shape": self.shape(domain, is_large=outside), "outside": outside, "spans": depth}
        else:
            place = {"spans": self.spans(domain, range(len(domain)))}
        if self.chance(0.45):
            return Region(self.choice(FACE_NAMES), surface=self.condition(kinds), **place)
        material = self.choice(MATERIALS) if self.chance(0.85) else None
        heating = self.heating() if material is None or self.chance(0.3) else {}
        return Region(self.choice(REGION_NAMES), material=material, **heating, **place)

    def side(self, domain, axis, end, kinds):
        """A patch for the whole side, and perhaps some over it."""
        along = [other for other in range(len(domain)) if other != axis]
        spans = [{}, *(self.spans(domain, along) for _ in range(self.choice([0, 0, 0, 1, 2])))]
        return [Patch(axis, end, self.condition(kinds), own, self.choice([None, *FACE_NAMES])) for own in spans]


@lru_cache(maxsize=1)  # the checks of one seed follow each other
def random_body(seed):
    dice = Dice(seed)
    geometry, axes = dice.choices([("cartesian", 2), ("cylinder", 2), ("cartesian", 3)], weights=[6, 3, 1])[0]
    domain = tuple(dice.choice([(0.0, 1.0), (0.0, 0.8), (0.2, 1.1)]) for _ in range(axes))
    periodic = tuple(axis for axis in range(axes) if dice.chance(0.15) and (geometry, axis) != ("cylinder", 0))
    # Each body has only some of the features, so that no feature is always hidden behind another.
    kinds = [dice.choice(["temperature", "film"]), "film", *dice.sample(KINDS, 3)]
    has_shapes, may_differ_by_axis = dice.chance(0.7), dice.chance(0.25)
    regions = tuple(dice.region(domain, has_shapes, kinds) for _ in range(dice.randint(1, 4)))
    sides = [(axis, end) for axis in range(axes) for end in (0, 1) if axis not in periodic]
    if geometry == "cylinder" and domain[0][0] == 0:
        sides.remove((0, 0))  # the axis is no side
    body = Body(
        geometry,
        domain,
        materials={name: dice.material(axes, may_differ_by_axis) for name in MATERIALS},
        regions=regions,
        patches=tuple(patch for axis, end in sides for patch in dice.side(domain, axis, end, kinds)),
        periodic=periodic,
        units=dice.units() if dice.chance(0.4) else Units(),
        **(dice.heating() if dice.chance(0.4) else {}),
    )
    if dice.chance(0.2):
        body = replace(body, duration=dice.number(5, 50), method=dice.choice(["auto", "implicit"]))
    laid = Geometry(body)
    return replace(body, contacts=_contacts(dice, laid), stations=_stations(dice, laid))


def _contacts(dice, laid):
    """Between some of the materials, or some of the regions, that share a face."""
    name_at = dice.choice([laid.material_at, laid.region_at])
    pairs = set(zip(name_at(laid.within).tolist(), name_at(laid.beyond).tolist(), strict=True))
    meeting = sorted(pair for pair in pairs if "" < pair[0] < pair[1])
    return tuple((*pair, dice.number(0.01, 0.3)) for pair in meeting if dice.chance(0.6))


def _stations(dice, laid):
    """Up to four points in the solid, each at least a little way from its edges."""
    points = np.array([[dice.uniform(*span) for span in zip(laid.low, laid.high, strict=True)] for _ in range(40)])
    points = points.round(5)
    around = [laid.material_at(points + step) for step in 1e-4 * np.vstack([np.eye(3), -np.eye(3)])]
    is_clear = (around == around[0]).all(axis=0) & (around[0] != "")
    return tuple(tuple(point) for point in points[is_clear][:4, : len(laid.body.domain)].tolist())
