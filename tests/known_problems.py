"""Problems with known solutions, and how well the error estimates do on them. Run this file for the figures."""

import numpy as np
import sympy as sp
from manufactured import DOMAINS, Manufactured, t
from scipy.optimize import brentq
from scipy.special import erfc, j0, j1, jn_zeros
from support import UNIT, findings, study

N = np.arange(1, 400)
ODD = 2 * N - 1
PLATE = {"x": [0, 1], "y": [0, 1]}
TIMES = {"end": 0.3, "save": [0.02, 0.1, 0.3]}
COLD = {"others": {"temperature": 0}}


def biot_roots(biot):
    return np.array(
        [brentq(lambda m: m * np.sin(m) - biot * np.cos(m), n * np.pi, (n + 0.5) * np.pi) for n in range(60)]
    )


def slab(x, t):
    return np.sum(4 / (ODD * np.pi) * np.sin(ODD * np.pi * x) * np.exp(-((ODD * np.pi) ** 2) * t))


def cooled_wall(biot):
    m = biot_roots(biot)
    return lambda x, t: np.sum(4 * np.sin(m) / (2 * m + np.sin(2 * m)) * np.cos(m * x) * np.exp(-m * m * t))


def hot_edge(x, y):
    k = ODD * np.pi
    return np.sum(4 / k * np.sin(k * x) * np.exp(k * (y - 1)) * np.expm1(-2 * k * y) / np.expm1(-2 * k))


def heated_square(x, y):
    k = ODD * np.pi
    return x * (1 - x) / 2 - np.sum(
        4 / k**3 * np.sin(k * x) * (np.exp(-k * y) + np.exp(k * (y - 1))) / (1 + np.exp(-k))
    )


def fin(x, y):
    m = biot_roots(5)
    decay = (np.exp(-m * y) + np.exp(m * (y - 2))) / (1 + np.exp(-2 * m))
    return np.sum(4 * np.sin(m) / (2 * m + np.sin(2 * m)) * np.cos(m * x) * decay)


def wire(r, t):
    z = jn_zeros(0, 60)
    return np.sum(2 / (z * j1(z)) * j0(z * r) * np.exp(-z * z * t))


def contact(x, t):
    return 0.2 * erfc((x - 0.5) / (2 * t**0.5)) if x > 0.5 else 1 - 0.8 * erfc((0.5 - x) / (2 * (t / 16) ** 0.5))


def layered(x, y):
    s, c = np.sinh(np.pi / 2), np.cosh(np.pi / 2)
    rise = np.sinh(np.pi * y) if y < 0.5 else s * np.cosh(np.pi * (y - 0.5)) + c / 20 * np.sinh(np.pi * (y - 0.5))
    return np.sin(np.pi * x) * rise / (s * c * 1.05)


def problems():
    """name -> (study keys, true solution)."""
    film = {"convection": {"h": 5, "ambient": 0}}
    quench = {"initial": 1, "time": TIMES}
    layers = {"materials": {"fast": {**UNIT, "conductivity": 20}}}
    found = {
        "corner jump": ({"domain": PLATE, "boundaries": {"top": {"temperature": 1}, **COLD}}, hot_edge),
        "corner jump, sor": (
            {"domain": PLATE, "method": "sor", "boundaries": {"top": {"temperature": 1}, **COLD}},
            hot_edge,
        ),
        "heated square": ({"domain": PLATE, "source": 1, "boundaries": COLD}, heated_square),
        "fin": (
            {"domain": PLATE, "boundaries": {"bottom": {"temperature": 1}, "right": film, "others": "insulated"}},
            fin,
        ),
        "two layers": (
            {"domain": PLATE, "regions": [{"material": "fast", "y": [0.5, 1]}], **layers}
            | {"boundaries": {"top": {"temperature": "sin(pi*x)"}, **COLD}},
            layered,
        ),
        "two layers in contact": (
            {"material": {**UNIT, "conductivity": 1 / 16}, "materials": {"fast": UNIT}, "initial": 1}
            | {"domain": {"x": [0, 2]}, "regions": [{"material": "fast", "x": [0.5, 2], "initial": 0}], "finer": 8}
            | {
                "boundaries": {"others": "insulated"},
                "time": {"end": 0.03, "save": [0.01, 0.03]},
                "probed": {"x": [0.4, 0.8]},
            },
            contact,
        ),
        "quenched plate, adi": (
            {"domain": PLATE, "method": "adi", "boundaries": COLD, **quench},
            lambda x, y, t: slab(x, t) * slab(y, t),
        ),
        "quenched wire": ({"geometry": "cylinder", "domain": {"r": [0, 1]}, "boundaries": COLD, **quench}, wire),
        "quenched ball": (
            {"geometry": "sphere", "domain": {"r": [0, 1]}, "boundaries": COLD, **quench},
            lambda r, t: np.sum(-2 * (-1.0) ** N * np.sinc(N * r) * np.exp(-((N * np.pi) ** 2) * t)),
        ),
    }
    for method in ("auto", "explicit", "implicit", "crank-nicolson"):
        found[f"quenched slab, {method}"] = ({"method": method, "boundaries": COLD, **quench}, slab)
    for biot in (0.1, 2, 50):
        sides = {"left": "insulated", "right": {"convection": {"h": biot, "ambient": 0}}}
        found[f"cooled wall, Biot {biot}"] = ({"boundaries": sides, **quench}, cooled_wall(biot))
    mixed = {"x_min": "convection", "y_max": "flux", "r_max": "convection", "z_min": "gradient"}
    for shape in DOMAINS:
        for transient in (False, True):
            nonlinear = shape in ("rod", "shell", "sleeve") and not transient
            made = Manufactured(shape, mixed, transient, "1 + T/5" if nonlinear else "2")
            truth = sp.lambdify([*made.axes, *[t] * transient], made.u, [np])
            found[f"manufactured {shape}{', transient' * transient}"] = (
                {**made.keys, "finer": 0.5 if shape == "box" else 1},
                truth,
            )
    return found


def measure():
    """The number of problems and values, and estimate over true error wherever an estimate is given."""
    rng, ratios, count = np.random.default_rng(6), [], 0
    for keys, truth in problems().values():
        finer, domain = keys.pop("finer", 1), keys.pop("probed", keys.get("domain", {"x": [0, 1]}))
        shares = [*rng.uniform(0.03, 0.97, (5, len(domain))), [0.5] * len(domain), [0.25] * len(domain)]
        points = [
            {a: low + s * (high - low) for (a, (low, high)), s in zip(domain.items(), at, strict=True)} for at in shares
        ]
        for series in ([16, 32, 64], [16, 24, 32, 48]):
            stations = {f"s{number}": point for number, point in enumerate(points)}
            for outcome in findings(
                study(resolution=[int(n * finer) for n in series], stations=stations, **keys)
            ).solved:
                true = [
                    [truth(**point, **({} if time is None else {"t": time})) for point in points]
                    for time in outcome.times
                ]
                count += outcome.estimate.size
                given = outcome.scope == "total"
                ratios += list(outcome.estimate[given] / abs(outcome.temperature - true)[given])
    return len(problems()), count, np.array(ratios)


if __name__ == "__main__":
    problem_count, value_count, found = measure()
    print(f"{problem_count} problems, {value_count} values, {len(found) / value_count:.1%} with an estimate")
    print(f"bounds the true error: {np.mean(found >= 1):.1%}; within 3 times it: {np.mean(found <= 3):.1%}")
    print(f"estimate over true error: median {np.median(found):.2f}, least {found.min():.2f}")
