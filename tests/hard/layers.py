"""Transients in one dimension. Layered walls are solved by Laplace transform, inverted along Talbot's contour."""

import numpy as np
from scipy.integrate import quad
from scipy.special import erfc, erfcinv, erfcx

from hard.problem import Problem, highest, material, saved, when

_TALBOT_POINTS = 24


def inverse(transform, t):
    angles = np.pi * np.arange(1, _TALBOT_POINTS) / _TALBOT_POINTS
    radius, cotangents = 0.4 * _TALBOT_POINTS / t, 1 / np.tan(angles)
    s = radius * np.append(1, angles * (cotangents + 1j))
    weights = np.append(0.5, 1 + 1j * (angles * (1 + cotangents**2) - cotangents))
    return radius / _TALBOT_POINTS * (np.exp(s * t) * transform(s) * weights).real.sum()


class Wall:
    """Layers of (thickness, conductivity, capacity), insulated behind, that start at 0.

    The front has a temperature, a flux, or an ambient behind a film, that steps by each (time, change) of `steps`.
    """

    def __init__(self, layers, front, steps=((0, 1),)):
        self.layers, self.front, self.steps = layers, front, steps
        self.edges = np.cumsum([0.0] + [layer[0] for layer in layers])

    def _transforms(self, s, x):
        """Of the temperature at x, and the flow in at the front, after a unit step."""
        admittance, ratio = 0, 1
        for start, (thickness, k, capacity) in reversed(list(zip(self.edges, self.layers, strict=False))):
            q = np.sqrt(s * capacity / k)
            reflected = (k * q - admittance) / (k * q + admittance)
            depth, echo = np.clip(x - start, 0, thickness), reflected * np.exp(-2 * q * thickness)
            ratio = ratio * (np.exp(-q * depth) + reflected * np.exp(q * (depth - 2 * thickness))) / (1 + echo)
            admittance = k * q * (1 - echo) / (1 + echo)
        surface = {"temperature": 1, "flux": 1 / admittance}.get(self.front)
        surface = self.front / (self.front + admittance) if surface is None else surface
        return surface * ratio / s, surface * admittance / s

    def _summed(self, transform, t):
        return sum(change * inverse(transform, t - start) for start, change in self.steps if start < t)

    def temperature(self, x, t):
        return self._summed(lambda s: self._transforms(s, x)[0], t)

    def flow(self, t):
        if self.front == "flux":
            return sum(change for start, change in self.steps if start < t)
        return self._summed(lambda s: self._transforms(s, 0)[1], t)

    def heat(self, t):
        return self._summed(lambda s: self._transforms(s, 0)[1] / s, t)

    def problem(self, name, times, points, datum=None, **answers):
        datum = datum or " + ".join(f"where(t >= {start}, {change}, 0)" for start, change in self.steps)
        datum = self.steps[0][1] if len(self.steps) == 1 else datum
        is_film = not isinstance(self.front, str)
        keys = {
            "domain": {"x": [0, self.edges[-1]]},
            "material": material(*self.layers[-1][1:]),
            "materials": {f"layer{i}": material(*layer[1:]) for i, layer in enumerate(self.layers[:-1])},
            "regions": [
                {"material": f"layer{i}", "x": list(self.edges[i : i + 2])} for i in range(len(self.layers) - 1)
            ],
            "initial": 0,
            "boundaries": {
                "left": {"convection": {"h": self.front, "ambient": datum}} if is_film else {self.front: datum},
                "right": "insulated",
            },
            "time": saved(*times),
        }
        answers |= {"q": ({"heat_flow": "left"}, None), "heat": ({"total": "q"}, self.heat(times[-1]))}
        return Problem(name, keys, points, self.temperature, {"x_min": self.flow}, answers)

    def peak(self, x, start, end):
        return highest(lambda t: self.temperature(x, t), start, end)

    def time_to(self, x, level, end):
        return when(lambda t: self.temperature(x, t), level, 1e-9 * end, end)


STEEL, COPPER, PAINT, OXIDE = (45, 3.8e6), (400, 3.4e6), (0.2, 1.8e6), (1.5, 2.5e6)
SOIL, BRICK, FOAM = (1.2, 2e6), (0.8, 1.5e6), (0.03, 4e4)


def shallow_penetration():
    for depth in (3e-2, 1e-3, 1e-6):
        wall, end = Wall([(1, 1, 1)], "temperature"), depth**2
        yield wall.problem(
            f"a step {depth:g} deep",
            (end / 7, end),
            depth * np.array([0.13, 0.7, 1.9, 4.3]),
            half=({"isotherm": 0.4, "from": {"x": 0}, "to": {"x": 1}}, lambda t: 2 * t**0.5 * erfcinv(0.4)),
            average=({"mean": "body"}, wall.heat),
            reached=({"time_to": "s1", "reaches": 0.3}, wall.time_to(0.7 * depth, 0.3, end)),
        )
    wall = Wall([(0.5, *STEEL)], "flux", [(0, 3e5)])
    yield wall.problem("a flux on thick steel", (0.01, 0.4, 5), [0, 4e-4, 0.005, 0.013])
    wall = Wall([(2, *BRICK)], 80.0, [(0, 600)])
    yield wall.problem("hot gas on a thick wall", (30, 600), [0, 0.003, 0.011, 0.04])

    def cooled(x, t):
        return 1 - erfc(x / 2 / t**0.5) + np.exp(-x * x / 4 / t) * erfcx(x / 2 / t**0.5 + 300 * t**0.5)

    film = {"convection": {"h": 300, "ambient": 0}}
    keys = {"domain": {"x": [0, 1], "y": [0, 1]}, "initial": 1, "time": saved(2e-5, 1e-4)}
    yield Problem(
        "the corner of a quenched bar",
        keys | {"boundaries": {"left": film, "bottom": film, "others": "insulated"}},
        [(0, 0), (0.004, 0.007), (0.02, 0.001), (0.5, 0.003)],
        lambda x, y, t: cooled(x, t) * cooled(y, t),
        {"x_min": lambda t: -300 * cooled(0, t) * quad(cooled, 0, 1, (t,), points=[0.01, 0.1], epsabs=1e-13)[0]},
        {"coldest": ({"min": "body"}, lambda t: cooled(0, t) ** 2)},
    )
    yield Problem(
        "the skin of a ball",
        {"geometry": "sphere", "domain": {"r": [0, 1]}, "initial": 0, "time": saved(1e-5, 3e-4)}
        | {"boundaries": {"r_max": {"temperature": 1}}},
        [0.999, 0.993, 0.97],
        lambda r, t: erfc((1 - r) / 2 / t**0.5) / r,
        {"r_max": lambda t: 4 * np.pi * (1 / np.sqrt(np.pi * t) - 1)},
        {"average": ({"mean": "body"}, lambda t: 6 * np.sqrt(t / np.pi) - 3 * t)},
    )


def coatings():
    wall = Wall([(3e-4, *PAINT), (0.05, *COPPER)], "flux", [(0, 2e4)])
    yield wall.problem("paint on copper", (0.05, 1, 20), [0, 1e-4, 3e-4, 0.01])
    wall = Wall([(2e-4, *OXIDE), (1e-4, 12, 3.5e6), (0.02, *STEEL)], 3000.0, [(0, 1200)])
    reached = {"time_to": "s2", "reaches": 100}, wall.time_to(3e-4, 100, 8)
    yield wall.problem("a thermal barrier", (0.02, 8), [0, 2e-4, 3e-4, 0.004], reached=reached)
    wall = Wall([(1e-5, *COPPER), (0.01, *PAINT)], "flux", [(0, 1e5)])
    yield wall.problem("foil on plastic", (1e-3, 0.1, 3), [0, 2e-5, 1.7e-4])
    wall = Wall([(0.1, *BRICK), (5e-4, *FOAM), (0.1, *BRICK)], "temperature", [(0, 30)])
    yield wall.problem("a buried film", (4000, 4e4), [0.05, 0.1, 0.1003, 0.12])
    wall = Wall([(2e-7, *OXIDE), (5e-4, 150, 1.6e6)], "temperature", [(0, 10)])
    yield wall.problem("oxide on a wafer", (3e-8, 1e-5), [1e-7, 2e-7, 3e-6])


def pulses():
    wall = Wall([(0.1, *STEEL)], "flux", [(0, 1e6), (2, -1e6)])
    peaks = {f"top{i}": ({"peak": f"s{i}"}, wall.peak(x, 1, 60)) for i, x in ((1, 0.002), (2, 0.01))}
    yield wall.problem("two seconds in a minute", (2.1, 60), [0, 0.002, 0.01], **peaks)
    wall = Wall([(0.002, *STEEL)], "flux", [(0, 1e8), (1e-4, -1e8)])
    half = {"time_to": "s1", "reaches": 0.65}, wall.time_to(0.002, 0.65, 0.3)
    top = {"peak": "s0"}, wall.temperature(0, 1e-4)
    yield wall.problem("a laser flash", (0.01, 0.3), [0, 0.002], half=half, top=top)
    wall = Wall([(0.3, *BRICK)], "temperature", [(5000, 400), (5030, -400)])
    top = {"peak": "s0"}, wall.peak(0.004, 5010, 5200)
    yield wall.problem("a late flash of fire", (5040, 5500, 1e4), [0.004, 0.02], top=top)
    wall = Wall([(1e-3, *PAINT), (0.01, *COPPER)], 500.0, [(0.3 * i + w, 90 * s) for i in range(4) for w, s in _BLINK])
    yield wall.problem(
        "four puffs of steam", (0.93, 1.5), [0, 1e-4, 5e-4], top=({"peak": "s0"}, wall.temperature(0, 0.92))
    )

    def bell(x, t):
        def kernel(root):
            return np.exp(-(((t - root**2 - 0.3) / 0.002) ** 2) - x * x / 4 / root**2)

        ends = np.sqrt(np.clip([t - 0.32, t - 0.28], 1e-30, None))
        return 2 / np.sqrt(np.pi) * quad(kernel, *ends, epsabs=1e-14)[0]

    yield Problem(
        "a bell-shaped pulse",
        {"domain": {"x": [0, 10]}, "initial": 0, "time": saved(0.301, 0.35, 1)}
        | {"boundaries": {"left": {"flux": "exp(-((t - 0.3)/0.002)^2)"}, "right": "insulated"}},
        [0, 0.03, 0.2],
        bell,
        answers={"top": ({"peak": "s0"}, highest(lambda t: bell(0, t), 0.298, 0.305))},
    )


_BLINK = ((0, 1), (0.02, -1))


def _swinging(length, diffusivity, frequency):
    """The temperature and its slope in a slab that starts at 0, whose front follows sin(ωt) and whose back stays 0."""
    q, waves = np.sqrt(1j * frequency / diffusivity), np.pi / length * np.arange(1, 4000)
    rates = diffusivity * waves**2
    sizes = 2 / (length * waves) * frequency * rates / (rates**2 + frequency**2)

    def temperature(x, t):
        steady = (np.exp(-q * x) - np.exp(q * (x - 2 * length))) / (1 - np.exp(-2 * q * length))
        return (steady * np.exp(1j * frequency * t)).imag + sizes @ (np.sin(waves * x) * np.exp(-rates * t))

    def slope(t):
        return (-q / np.tanh(q * length) * np.exp(1j * frequency * t)).imag + sizes @ (waves * np.exp(-rates * t))

    return temperature, slope


def periodic_data():
    for name, length, (k, capacity), period, cycles, depths in (
        ("days in the ground", 10, SOIL, 86400, 6.3, [0.02, 0.1, 0.35]),
        ("an engine's wall", 0.01, STEEL, 0.02, 20.6, [5e-5, 3e-4, 1e-3]),
        ("years in the ground", 30, SOIL, 3.15e7, 2.15, [0.5, 2, 7]),
    ):
        temperature, slope = _swinging(length, k / capacity, 2 * np.pi / period)
        top = highest(lambda t, u=temperature, x=depths[1]: u(x, t), 0.1 * period, 0.7 * period)
        yield Problem(
            name,
            {"domain": {"x": [0, length]}, "material": material(k, capacity), "initial": 0}
            | {"boundaries": {"left": {"temperature": f"sin(2*pi*t/{period})"}, "right": {"temperature": 0}}}
            | {"time": saved(0.77 * cycles * period, cycles * period)},
            depths,
            temperature,
            {"x_min": lambda t, k=k, slope=slope: -k * slope(t)},
            {"top": ({"peak": "s1"}, top)},
        )
    wall = Wall([(0.05, *STEEL)], "flux", [(0.25 * i, 1e5 * (-1) ** i) for i in range(40)])
    top = {"peak": "s0"}, wall.temperature(0, 9.75)
    yield wall.problem("a square wave", (5.1, 9.9), [0, 0.001, 0.006], "where(mod(t, 0.5) < 0.25, 1e5, 0)", top=top)
