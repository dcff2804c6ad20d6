"""Bodies with circles and polygons, by complex potentials, Bessel series and similarity solutions.

Their stations are drawn at random, half of them on or just beside an edge, where the grids do not nest.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import erf, j0, j1, jn_zeros

from hard.problem import Problem, material, saved

PLATE = {"domain": {"x": [-1.1, 1.2], "y": [-1.05, 1.1]}, "boundaries": {"others": "insulated"}}
COLD, HOT = {"temperature": 0}, {"temperature": 1}


def circle(radius, centre=(0, 0), **keys):
    return {"circle": {"centre": list(centre), "radius": radius}, **keys}


def rim(surface, radius=1):
    return circle(radius, name="rim", outside=True, surface=surface)


def around(*radii, centre=(0, 0), turn=2 * np.pi, start=0.0):
    angles = start + turn * np.random.default_rng(len(radii)).random(len(radii))
    return [(centre[0] + r * np.cos(a), centre[1] + r * np.sin(a)) for r, a in zip(radii, angles, strict=True)]


def eccentric(name, radius, offset):
    """A line source and its image, which are inverse points of both circles."""
    half = (1 + offset**2 - radius**2) / (2 * offset)
    source = half - np.sqrt(half**2 - 1)

    def potential(x, y):
        return np.log(abs((1 - source * (x + 1j * y)) / (x + 1j * y - source)))

    drop = potential(offset - radius, 0)
    near = around(*(radius + min(radius, 1 - offset - radius) * np.array([0.01, 0.1, 0.5, 0.9])), centre=(offset, 0))
    return Problem(
        name,
        PLATE | {"regions": [rim(COLD), circle(radius, (offset, 0), name="pipe", surface=HOT)]},
        near + [(x, y) for x, y in around(0.99, 0.95, 0.8, 0.6, start=2, turn=2) if np.hypot(x - offset, y) > radius],
        lambda x, y: potential(x, y) / drop,
        {"pipe": 2 * np.pi / drop, "rim": -2 * np.pi / drop},
    )


def inclusion(k, resistance=0.0, radius=0.37):
    """In a uniform gradient."""
    ratio = k / (1 + resistance * k / radius)
    outer, inner = (1 - ratio) / (1 + ratio) * radius**2, 2 * ratio / (1 + ratio) / k
    keys = {"materials": {"core": material(k)}, "regions": [circle(radius, material="core")]}
    keys["boundaries"] = {"others": {"temperature": f"x*(1 + {outer}/(x^2 + y^2))"}}
    if resistance:
        keys["contacts"] = [{"between": ["core", "m"], "resistance": resistance}]
    return Problem(
        f"an inclusion of {k:g}" + (" behind a contact" if resistance else ""),
        PLATE | keys,
        around(*(radius * np.array([0.3, 0.9, 0.995, 1.005, 1.03, 1.1, 1.5, 2.5]))),
        lambda x, y: inner * x if np.hypot(x, y) < radius else x * (1 + outer / (x * x + y * y)),
        answers={"hottest": ({"max": "core"}, inner * radius)},
    )


def round_edges():
    yield eccentric("a sagging pipe", 0.3, 0.4)
    yield eccentric("a pipe that all but touches", 0.3, 0.695)
    yield eccentric("a hair of a wire", 1e-4, 0.5)
    yield inclusion(100)
    yield inclusion(0.01)
    yield inclusion(5, resistance=0.2)
    yield Problem(
        "a heated bar in air",
        PLATE | {"source": 4, "regions": [rim({"convection": {"h": 3, "ambient": 0}})]},
        around(0, 0.4, 0.8, 0.97, 0.999, 1, 1),
        lambda x, y: 5 / 3 - x * x - y * y,
        {"rim": -4 * np.pi},
        {
            "average": ({"mean": "body"}, 7 / 6),
            "skin": ({"mean": "rim"}, 2 / 3),
            "hottest": ({"max": "body"}, 5 / 3),
            "depth": ({"isotherm": 1, "from": {"x": 0.6, "y": 0.8}, "to": {"x": 0, "y": 0}}, 1 - np.sqrt(2 / 3)),
        },
    )
    paint, rest = np.log(0.502 / 0.5) / 0.01, np.log(1 / 0.502)
    layers = [rim(COLD), circle(0.502, material="paint"), circle(0.5, name="pipe", surface=HOT)]
    yield Problem(
        "a painted pipe",
        PLATE | {"materials": {"paint": material(0.01)}, "regions": layers},
        around(0.5005, 0.501, 0.502, 0.51, 0.7, 0.9),
        lambda x, y: np.interp(np.log(np.hypot(x, y)), np.log([0.5, 0.502, 1]), [1, rest / (rest + paint), 0]),
        {"pipe": 2 * np.pi / (rest + paint)},
    )
    row = "log(sin(pi*x)^2 + sinh(pi*y)^2)"
    yield Problem(
        "a row of pipes",
        {"domain": {"x": [-0.02, 0.98], "y": [-0.3, 0.5]}}
        | {"boundaries": {"left": "periodic", "right": "periodic", "others": {"temperature": row}}}
        | {"regions": [circle(0.05, name="pipe", surface={"temperature": row})]},
        [(x % 1 - (x % 1 > 0.98), y) for x, y in around(0.051, 0.06, 0.08, 0.15, 0.25)] + [(0.5, 0), (0.98, 0.2)],
        lambda x, y: np.log(np.sin(np.pi * x) ** 2 + np.sinh(np.pi * y) ** 2),
        {"pipe": -4 * np.pi, "y_max": 2 * np.pi},
    )
    # Kirchhoff's potential u + u² is that of a plain tube.
    yield Problem(
        "a tube that conducts better when hot",
        PLATE | {"material": material("1 + 2*T"), "regions": [rim(COLD), circle(0.2, name="bore", surface=HOT)]},
        around(0.201, 0.22, 0.3, 0.6, 0.95, 0.999),
        lambda x, y: np.sqrt(0.25 + 2 * np.log(np.hypot(x, y)) / np.log(0.2)) - 0.5,
        {"bore": -4 * np.pi / np.log(0.2)},
    )
    yield Problem(
        "a bar with a grain",
        PLATE | {"material": material({"x": 5, "y": 1}), "source": 12, "regions": [rim(COLD)]},
        around(0, 0.3, 0.7, 0.95, 0.99),
        lambda x, y: 1 - x * x - y * y,
        {"rim": -12 * np.pi},
    )


def slanted_edges():
    height = np.sqrt(3) / 2
    yield Problem(
        "a triangular bar",
        PLATE
        | {
            "source": 1,
            "regions": [{"name": "rim", "polygon": [[0, 0], [1, 0], [0.5, height]], "outside": True, "surface": COLD}],
        },
        [(0.5, height / 3), (0.3, 0.5), (0.7, 0.2), (0.1, 0.05), (0.5, 0.8), (0.745, 0.43)],
        lambda x, y: y * (height * x - y / 2) * (height * (1 - x) - y / 2) / height,
        {"rim": -height / 2},
        {"average": ({"mean": "body"}, 1 / 80), "hottest": ({"max": "body"}, 1 / 36)},
    )
    for opening in (0.5, 1.7):
        power, corners = np.pi / (2 * np.pi - opening), np.exp(1j * (np.pi + opening * np.array([-0.5, 0.5])))
        notch = [[0, 0], *([6 * corner.real, 6 * corner.imag] for corner in corners)]
        wedge = f"(x^2 + y^2)^{power / 2}*cos({2 * power}*atan(y/(sqrt(x^2 + y^2) + x)))"
        yield Problem(
            f"a notch of {opening} radians",
            PLATE
            | {"regions": [{"name": "notch", "polygon": notch, "surface": COLD}]}
            | {"boundaries": {"others": {"temperature": wedge}}},
            around(0.01, 0.05, 0.2, 0.5, 0.8, 0.9, start=-2.2, turn=4.4),
            lambda x, y, power=power: ((x + 1j * y) ** power).real,
        )
    along, across = np.exp(0.5j), np.exp(0.5j) * 0.3j
    strip = [[z.real, z.imag] for z in (0, along, along + across, across)]
    face = [[z.real, z.imag] for z in (-across, 2 * across, 2 * across - along, -across - along)]
    speed = brentq(lambda s: s * np.exp(s * s) * erf(s) - 1 / np.sqrt(np.pi), 0.1, 2)
    yield Problem(
        "a slanted bar that melts",
        {"domain": {"x": [-0.2, 1], "y": [0, 0.8]}, "boundaries": {"others": "insulated"}}
        | {"material": material(1, melting={"temperature": 0, "latent_heat": 1}), "initial": 0, "time": saved(0.1)}
        | {
            "regions": [
                {"name": "air", "polygon": strip, "outside": True, "surface": "insulated"},
                {"name": "face", "polygon": face, "surface": HOT},
            ]
        },
        [((z := d * along + s * across).real, z.imag) for d, s in ((0.05, 0.5), (0.2, 0), (0.3, 0.8))],
        lambda x, y, t: 1 - erf(((x + 1j * y) / along).real / (2 * np.sqrt(t))) / erf(speed),
        answers={"melt": ({"melted": "body"}, lambda t: 2 * speed * np.sqrt(t))},
    )


def quenched_shapes():
    roots, waves = jn_zeros(0, 2000), np.pi * np.arange(1, 2000)

    def disc(r, t):
        return float(np.sum(2 / (roots * j1(roots)) * j0(roots * r) * np.exp(-(roots**2) * t)))

    for times in ((0.05, 0.2), (0.0005, 0.002)):
        yield Problem(
            f"a disc after {times[0]}",
            PLATE | {"initial": 1, "time": saved(*times), "regions": [rim(COLD)]},
            around(*(1 - np.sqrt(times[0]) * np.array([0.05, 0.2, 0.5, 1, 1.5, 2.5, 4]))),
            lambda x, y, t: disc(np.hypot(x, y), t),
            {"rim": lambda t: -4 * np.pi * np.exp(-(roots**2) * t).sum()},
            {"average": ({"mean": "body"}, lambda t: np.sum(4 / roots**2 * np.exp(-(roots**2) * t)))},
        )
    yield Problem(
        "a ball, turned about its axis",
        {"geometry": "cylinder", "domain": {"r": [0, 1], "z": [-1, 1.1]}, "boundaries": {"others": "insulated"}}
        | {"initial": 1, "time": saved(0.03, 0.1), "regions": [rim(COLD)]},
        [(0, 0), (0, 0.9), *around(0.3, 0.6, 0.9, 0.99, start=-1.5, turn=3)],
        lambda r, z, t: float(
            np.sum(-2 * np.cos(waves) * np.sinc(waves * np.hypot(r, z) / np.pi) * np.exp(-(waves**2) * t))
        ),
        {"rim": lambda t: -8 * np.pi * np.exp(-(waves**2) * t).sum()},
    )
    odd = waves[::2] / 2
    yield Problem(
        "a round billet in 3D",
        {"domain": {"x": [-1, 1], "y": [-1, 1], "z": [0, 2]}, "boundaries": {"others": COLD}}
        | {"initial": 1, "time": saved(0.15), "regions": [rim(COLD)]},
        [(*point, z) for point, z in zip(around(0, 0.5, 0.8, 0.97), (1, 0.3, 1.4, 0.77), strict=True)],
        lambda x, y, z, t: disc(np.hypot(x, y), t) * float(np.sum(2 / odd * np.sin(odd * z) * np.exp(-(odd**2) * t))),
    )
