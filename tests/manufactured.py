"""Problems made to fit a chosen solution: SymPy derives the source and each side's data from it."""

import numpy as np
import sympy as sp
from support import solve

DOMAINS = {
    "rod": ("cartesian", {"x": [0.2, 1.2]}),
    "plate": ("cartesian", {"x": [0.2, 1.2], "y": [-0.3, 0.45]}),
    "box": ("cartesian", {"x": [0.2, 1.2], "y": [-0.3, 0.45], "z": [0, 0.5]}),
    "wire": ("cylinder", {"r": [0, 1]}),
    "pipe": ("cylinder", {"r": [0.5, 1.5]}),
    "can": ("cylinder", {"r": [0, 1], "z": [0, 0.5]}),
    "sleeve": ("cylinder", {"r": [0.5, 1.5], "z": [0, 0.5]}),
    "ball": ("sphere", {"r": [0, 1]}),
    "shell": ("sphere", {"r": [0.5, 1.5]}),
}
KINDS = ("temperature", "gradient", "flux", "convection", "radiation")
SIGMA = 5.670374419e-8
t, T = sp.symbols("t T")


def sides(shape):
    domain = DOMAINS[shape][1]
    return [f"{a}_{end}" for a in domain for end in ("min", "max") if (a, end, domain[a][0]) != ("r", "min", 0)]


class Manufactured:
    def __init__(self, shape, kinds=None, transient=False, conductivity="2", capacity="3", film="4"):
        self.geometry, self.domain = DOMAINS[shape]
        self.axes = axes = [sp.Symbol(axis) for axis in self.domain]
        # Even in r, so that it is smooth through the centre.
        u = sp.prod(
            [
                sp.cos(0.9 * a) if a.name == "r" else sp.exp(a / 2) * sp.sin(1.1 * a + 0.7 + n / 3)
                for n, a in enumerate(axes)
            ]
        )
        self.u = u = 5 + 3 * u * (sp.cos(2 * t + 0.3) if transient else 1)
        along = conductivity if isinstance(conductivity, dict) else dict.fromkeys(self.domain, conductivity)
        self.flux = {a.name: -sp.sympify(along[a.name]).subs(T, u) * u.diff(a) for a in axes}
        power = {"cartesian": 0, "cylinder": 1, "sphere": 2}[self.geometry]
        source = sp.sympify(capacity).subs(T, u) * u.diff(t) + sum(self.flux[a.name].diff(a) for a in axes)
        if power:
            r = axes[0]
            spreading = power * self.flux["r"] / r
            centre = power * self.flux["r"].diff(r)
            self.source = f"{source} + where(r > 0, {spreading}, {centre})"
        else:
            self.source = str(source)
        self.keys = {
            "geometry": self.geometry,
            "domain": self.domain,
            "material": {"conductivity": conductivity, "density": capacity, "specific_heat": 1},
            "source": self.source,
            "boundaries": {
                side: self._condition(side, (kinds or {}).get(side, "temperature"), film) for side in sides(shape)
            },
        }
        if transient:
            self.keys |= {"initial": str(u), "time": {"end": 0.5, "save": [0.5]}}

    def _condition(self, side, kind, film):
        u, inward = self.u, self.flux[side[0]] * (1 if side.endswith("min") else -1)
        radiated = 0.8 * SIGMA * (300**4 - (u + 273.15) ** 4)
        return {
            "temperature": {"temperature": str(u)},
            "gradient": {"gradient": str(u.diff(sp.Symbol(side[0])))},
            "flux": {"flux": str(inward)},
            "convection": {"convection": {"h": film, "ambient": str(u + inward / sp.sympify(film))}},
            "radiation": {"radiation": {"emissivity": 0.8, "ambient": "300 K"}, "flux": str(inward - radiated)},
        }[kind]

    def solve(self, step=None, **keys):
        timing = {"time": {**self.keys["time"], "step": step}} if step else {}
        return solve(**{**self.keys, **timing, **keys})

    def error(self, dataset, name="u"):
        """The largest, at the last saved time."""
        truth = sp.lambdify([*self.axes, t], self.u if name == "u" else self.flux[name[1]], [np])
        return float(abs(dataset[name] - truth(*(dataset[axis.name] for axis in self.axes), 0.5)).max())
