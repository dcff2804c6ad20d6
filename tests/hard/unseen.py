"""Problems that were written before the estimator's constants were chosen, and were kept out of that choice."""

import numpy as np
from scipy.special import ive, kve

from hard.layers import BRICK, COPPER, FOAM, OXIDE, PAINT, STEEL, Wall, inverse
from hard.nonlinear import neumann, radiating, similar
from hard.problem import Problem, material, saved
from hard.shapes import COLD, HOT, PLATE, around, circle, eccentric, inclusion, rim


def _layered_ball_or_bar(name, radii, conductivities, sources, is_ball=False):
    """Concentric layers with sources, from the centre outwards, whose rim is under a film of h = 5."""
    dimensions, inner_radii = 3 if is_ball else 2, np.append(0, radii[:-1])
    made = np.cumsum(np.multiply(sources, np.power(radii, dimensions) - inner_radii**dimensions) / dimensions)

    def temperature(x, y):
        total, r = made[-1] / radii[-1] ** (dimensions - 1) / 5, np.hypot(x, y)
        for inner, outer, k, source, within in zip(inner_radii, radii, conductivities, sources, made, strict=True):
            start = np.clip(r, inner, outer)
            total += source * (outer**2 - start**2) / (2 * dimensions * k)
            if inner:
                resistance = 1 / start - 1 / outer if is_ball else np.log(outer / start)
                total += (within - source * outer**dimensions / dimensions) * resistance / k
        return total

    layers = list(enumerate(zip(radii, sources, strict=True)))[::-1]
    regions = [circle(radius, material=f"layer{n}", source=source) for n, (radius, source) in layers]
    keys = {"materials": {f"layer{n}": material(k) for n, k in enumerate(conductivities)}}
    keys["regions"] = [*regions, rim({"convection": {"h": 5, "ambient": 0}}, radii[-1])]
    turned = {"geometry": "cylinder", "domain": {"r": [0, 1.2], "z": [-1.05, 1.1]}} if is_ball else {}
    places = [*(0.7 * inner_radii + 0.3 * np.array(radii)), *radii]
    return Problem(
        name,
        PLATE | turned | keys,
        around(*places, start=-1.5, turn=3),
        temperature,
        answers={"hottest": ({"max": "body"}, temperature(0, 0)), "skin": ({"mean": "rim"}, temperature(radii[-1], 0))},
    )


def _coated_bar(name, thickness, k, capacity, times):
    """A unit bar whose coat's outside steps to 1, by Laplace transform."""
    core = 1 - thickness

    def transforms(s, r):
        inside, coat = np.sqrt(s), np.sqrt(s * capacity / k)

        def rising(order, at):
            return ive(order, coat * at) * np.exp(coat.real * (at - 1))

        def falling(order, at):
            return kve(order, coat * at) * np.exp(coat * (core - at))

        admittance = inside * ive(1, inside * core) / ive(0, inside * core) / (k * coat)
        echo = (rising(1, core) - admittance * rising(0, core)) / (falling(1, core) + admittance * falling(0, core))
        whole = s * (rising(0, 1) + echo * falling(0, 1))
        value = (rising(0, max(r, core)) + echo * falling(0, max(r, core))) / whole
        within = min(r, core)
        value *= ive(0, inside * within) / ive(0, inside * core) * np.exp(inside.real * (within - core))
        return value, 2 * np.pi * k * coat * (rising(1, 1) - echo * falling(1, 1)) / whole

    keys = {"material": material(k, capacity), "materials": {"core": material(1)}, "initial": 0, "time": saved(*times)}
    return Problem(
        name,
        PLATE | keys | {"regions": [circle(core, material="core"), rim(HOT)]},
        around(1 - thickness / 3, core, 0.9 * core, 0.55),
        lambda x, y, t: inverse(lambda s: transforms(s, np.hypot(x, y))[0], t),
        {"rim": lambda t: inverse(lambda s: transforms(s, 1)[1], t)},
    )


def _turned_wall(name, layers, angle, times):
    """A strip of a wall that lies at an angle to the axes, and whose front steps to 1."""
    wall, along = Wall(layers, "temperature"), np.exp(1j * angle)

    def band(start, end, low=-0.1, high=0.4):
        corners = along * np.array([start + 1j * low, end + 1j * low, end + 1j * high, start + 1j * high])
        return [[corner.real, corner.imag] for corner in corners]

    regions = [{"material": f"layer{n}", "polygon": band(*wall.edges[n : n + 2])} for n in range(len(layers) - 1)]
    regions.append({"name": "air", "polygon": band(-0.05, wall.edges[-1], 0, 0.3), "outside": True})
    regions[-1]["surface"] = "insulated"
    regions.append({"name": "face", "polygon": band(-0.1, 0), "surface": HOT})
    depths = [*(wall.edges[:-1] + 0.4 * np.diff(wall.edges)), wall.edges[-2]]
    points = along * (np.array(depths) + 0.3j * np.random.default_rng(1).random(len(depths)))
    keys = {"material": material(*layers[-1][1:]), "initial": 0, "time": saved(*times), "regions": regions}
    return Problem(
        name,
        PLATE | keys | {"materials": {f"layer{n}": material(*layer[1:]) for n, layer in enumerate(layers[:-1])}},
        [(point.real, point.imag) for point in points],
        lambda x, y, t: wall.temperature(((x + 1j * y) / along).real, t),
        {"face": lambda t: 0.3 * wall.flow(t)},
    )


def thin_and_curved_layers():
    yield _layered_ball_or_bar("a heating foil in a roller", [0.7, 0.7005, 1], [40, 0.05, 3], [0, 900, 0])
    yield _layered_ball_or_bar("a fuel pin with its gap", [0.8, 0.812, 0.93], [1, 0.04, 8], [6, 0, 0])
    yield _layered_ball_or_bar("a wire in two varnishes", [0.3, 0.303, 0.309], [90, 0.1, 0.3], [50, 0, 0])
    yield _layered_ball_or_bar("a coated pebble", [0.6, 0.604, 1], [2, 0.02, 1], [9, 0, 0], is_ball=True)
    yield _layered_ball_or_bar("a heated shell", [0.95, 0.97], [0.3, 1], [0, 200], is_ball=True)
    yield eccentric("a journal off its centre", 0.99, 0.006)
    yield eccentric("a sleeve off its centre", 0.9, 0.07)
    yield _coated_bar("a painted bar", 0.004, 0.02, 0.5, (0.03, 0.2))
    yield _coated_bar("a clad bar", 0.05, 12, 2, (0.01, 0.08))
    yield _turned_wall("a slanted wall with a film", [(0.2, 1, 1), (0.003, 0.01, 0.3), (0.5, 2, 1)], 0.4, (0.04, 0.3))
    yield _turned_wall("a slanted wall with a skin", [(0.01, 0.1, 2), (0.7, 1, 1)], 2.2, (0.01, 0.1))


def other_shapes():
    yield eccentric("a cable near the wall of its duct", 0.12, 0.8)
    yield inclusion(7, radius=0.41)
    yield inclusion(0.2, resistance=0.03, radius=0.11)
    yield Problem(
        "a ring with a wavy rim",
        PLATE | {"regions": [rim({"temperature": "x^3 - 3*x*y^2"}), circle(0.4, name="bore", surface=COLD)]},
        around(0.41, 0.5, 0.66, 0.83, 0.98),
        lambda x, y: ((x + 1j * y) ** 3 - 0.4**6 / (x + 1j * y) ** 3).real / (1 - 0.4**6),
    )
    wave = "cos(x/3)*exp(y)"
    yield Problem(
        "a grained plate with a hole",
        PLATE
        | {"material": material({"x": 9, "y": 1}), "boundaries": {"others": {"temperature": wave}}}
        | {"regions": [circle(0.45, (0.2, 0.1), name="hole", surface={"temperature": wave})]},
        around(0.46, 0.55, 0.7, 0.9, centre=(0.2, 0.1)),
        lambda x, y: np.cos(x / 3) * np.exp(y),
    )


def layered_walls():
    wall = Wall([(0.012, *BRICK), (0.08, *FOAM), (0.2, *BRICK)], 25.0, [(0, 40)])
    early = {"time_to": "s0", "reaches": 3}, wall.time_to(0, 3, 1e3)
    yield wall.problem("a rendered wall", (2e3, 9e4), [0, 0.007, 0.05, 0.1], early=early)
    wall = Wall([(5e-5, *PAINT), (2e-3, *STEEL), (0.03, *FOAM)], "flux", [(0, 5e4), (3, -5e4)])
    yield wall.problem("a painted sheet under a lamp", (1, 3.5, 40), [0, 1e-3, 3e-3, 5e-3])
    wall = Wall([(0.04, *COPPER)], 2e5, [(0, -200), (0.5, 200)])
    yield wall.problem("a quench that stops", (0.2, 0.6, 4), [0, 0.003, 0.017])
    wall = Wall([(4e-6, *OXIDE), (1e-4, *COPPER), (1.5e-3, *PAINT)], "temperature", [(0, 70)])
    yield wall.problem("a circuit board", (2e-4, 0.5), [2e-6, 6e-5, 2.5e-4])
    wall = Wall([(0.06, *PAINT)], "flux", [(0, 3e4)])
    early = {"time_to": "s0", "reaches": 25}, wall.time_to(0, 25, 10)
    yield wall.problem("a scorched plank", (900,), [0, 0.004, 0.02], early=early)


def nonlinear_bodies():
    furnace, night = (1200, lambda t: 1200), (-60, lambda t: -60)
    yield radiating("a tile in a kiln", "slab", 0.02, 0.9, 1.7e6, 20, furnace, 0.6, (60, 400), [0.02, 0.013, 0], 500)
    yield radiating("a cooling shot", "sphere", 0.01, 20, 4e6, 1100, night, 0.8, (60, 300), [0.01, 0.004], 900)
    formula = "1 + 12*exp(-((T - 0.3)/0.05)^2)"
    yield similar("a low peak", formula, lambda f: 1 + 12 * np.exp(-(((f - 0.3) / 0.05) ** 2)), 2, (0.004, 0.03))


def fronts():
    yield neumann("one phase, Stefan number 0.4", 2.5, 0, 1, 2, (0.11, 0.7))
    yield neumann("one phase, Stefan number 0.02", 50, 0, 0.7, 0.5, (1.3, 3.1))
    yield neumann("a cold solid", 4, -2, 1, 3, (0.02, 0.09))
    yield neumann("a melt that conducts well", 1.5, -0.3, 5, 4, (0.013, 0.05))
    yield neumann("a melt that conducts badly", 0.7, -0.1, 0.15, 2, (0.007, 0.03))
    yield neumann("little latent heat", 0.25, -0.6, 1.3, 10, (0.4,))
