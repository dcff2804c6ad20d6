"""A problem with its true values."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from support import UNIT


@dataclass
class Problem:
    """`field` is the true temperature of a point's coordinates and t. The others are numbers, or functions of t."""

    name: str
    keys: dict
    points: list = field(default_factory=list)
    field: Callable | None = None
    flows: dict | None = None
    answers: dict | None = None  # name -> (as the study asks it, its truth)

    @property
    def stations(self):
        axes = list(self.keys["domain"])
        return {
            f"s{number}": dict(zip(axes, map(float, np.atleast_1d(point)), strict=True))
            for number, point in enumerate(self.points)
        }

    @property
    def study(self):
        keys = dict(self.keys)
        materials = {"m": keys.pop("material", UNIT), **keys.pop("materials", {})}
        asked = {"answers": {name: form for name, (form, _) in self.answers.items()}} if self.answers else {}
        stations = {"stations": self.stations} if len(self.points) else {}
        return {**keys, **stations, **asked, "materials": materials, "sweep": {"material": "m"}, "figures": False}

    def truth(self, group, name, t):
        """None where it is not known."""
        if group == "stations":
            return self.field(*self.stations[name].values(), *[t] * (t is not None)) if self.field else None
        known = (self.flows or {}).get(name) if group == "heat_flow" else self.answers[name][1]
        return known(t) if callable(known) else known


def material(k, capacity=1.0, **more):
    return {"conductivity": k, "density": 1, "specific_heat": capacity, **more}


def saved(*times):
    return {"end": times[-1], "save": list(times)}


def highest(function, start, end):
    """Of a function with one peak in the range."""
    found = minimize_scalar(lambda t: -function(t), bounds=(start, end), options={"xatol": 1e-10 * (end - start)})
    return max(-found.fun, function(end))


def when(function, level, start, end):
    return brentq(lambda t: function(t) - level, start, end, xtol=1e-13 * end)
