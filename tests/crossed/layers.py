"""Draws a body of layers along one axis, and the same body in two: as a disc, a ball or a slab."""

import itertools
import math
from dataclasses import replace

from crossed.description import Body, Circle, Condition, Patch, Polygon, Region
from crossed.generator import MATERIALS

PLAIN_KINDS = ("insulated", "temperature", "flux", "power", "film", "radiation", "mixed")
PLANE = ((0.0, 1.0), (0.0, 1.0))  # a slab is 1 m high, so that its W/m are the rod's W/m²


def random_layers(dice):
    """The body in one axis, and in two."""
    geometry = dice.choice(["cartesian", "cylinder", "sphere"])
    is_hollow = geometry == "cartesian" or dice.chance(0.7)
    edges = [dice.position(0.1, 0.2) if is_hollow else 0.0]
    for _ in range(dice.randint(1, 3)):
        is_thin = edges[-1] > 0 and dice.chance(0.15)
        edges.append(round(edges[-1] + (dice.choice([0.001, 0.004]) if is_thin else dice.number(0.03, 0.09)), 3))
    layers = []
    for number, material in enumerate(dice.sample(MATERIALS, len(edges) - 1)):
        heating = dice.heating() if dice.chance(0.4) else {}
        layers.append(Region(f"layer{number}", {0: tuple(edges[number : number + 2])}, material=material, **heating))
    inner = [Patch(0, 0, dice.condition(PLAIN_KINDS), name="inner")] * is_hollow
    neighbours = [(first.name, second.name) for first, second in itertools.pairwise(layers)]
    line = Body(
        geometry,
        domain=((edges[0], edges[-1]),),
        materials={name: dice.material(1, may_differ_by_axis=False) for name in MATERIALS},
        regions=tuple(layers),
        patches=(*inner, Patch(0, 1, dice.condition(["temperature", "film", "mixed"]), name="outer")),
        contacts=tuple((*pair, dice.number(0.01, 0.1)) for pair in neighbours if dice.chance(0.4)),
        stations=tuple((low + dice.number(0.1, 0.9) * (high - low),) for low, high in itertools.pairwise(edges)),
    )
    materials = {name: replace(one, conductivity=one.conductivity * 2) for name, one in line.materials.items()}
    plane = replace(line, domain=PLANE, materials=materials, units=dice.units())
    return line, _slab(plane, edges, dice) if geometry == "cartesian" else _round(plane, edges, dice)


def _cut_outs(body):
    return {patch.name: Region(patch.name, surface=patch.surface) for patch in body.patches}


def _insulated(*sides):
    return tuple(Patch(axis, end, Condition()) for axis, end in sides)


def _slab(body, edges, dice):
    def placed(region, low, high):
        polygon = Polygon(((low, 0), (high, 0), (high, 1), (low, 1)))
        return replace(region, spans={}, shape=polygon) if dice.chance(0.5) else replace(region, spans={0: (low, high)})

    cut_outs, is_periodic = _cut_outs(body), dice.chance(0.5)
    regions = [placed(cut_outs["inner"], 0, edges[0]), placed(cut_outs["outer"], edges[0], 1)]
    return replace(
        body,
        regions=(*regions, *(placed(layer, *layer.spans[0]) for layer in body.regions)),
        patches=_insulated((0, 0), (0, 1)) + (() if is_periodic else _insulated((1, 0), (1, 1))),
        periodic=(1,) if is_periodic else (),
        stations=tuple((x, dice.number(0, 1)) for (x,) in body.stations),
    )


def _round(body, edges, dice):
    """Circles are laid from the outside in. A ball's centre is on the axis of r–z."""
    is_ball, cut_outs = body.geometry == "sphere", _cut_outs(body)
    centre = (0.0 if is_ball else dice.position(0.48, 0.52), dice.position(0.48, 0.52))
    air = dice.choice([{"shape": Circle(centre, edges[-1]), "outside": True}, {"spans": {0: PLANE[0]}}])
    regions = [replace(cut_outs["outer"], **air)]
    for layer in reversed(body.regions):
        # A source of 0 keeps that of the larger circles out of this one.
        source = None if layer.power else layer.source or 0
        regions.append(replace(layer, spans={}, shape=Circle(centre, layer.spans[0][1]), source=source))
    if "inner" in cut_outs:
        regions.append(replace(cut_outs["inner"], shape=Circle(centre, edges[0])))
    stations = []
    for (radius,) in body.stations:
        angle = dice.uniform(-0.5, 0.5) * math.pi
        stations.append((centre[0] + radius * math.cos(angle), centre[1] + radius * math.sin(angle)))
    return replace(
        body,
        geometry="cylinder" if is_ball else "cartesian",
        regions=tuple(regions),
        patches=_insulated((0, 1), (1, 0), (1, 1)) + (() if is_ball else _insulated((0, 0))),
        stations=tuple(stations),
    )
