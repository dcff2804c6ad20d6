"""Melting by Neumann's solution, peaks of specific heat by similarity, and radiation by Chebyshev collocation."""

from functools import cache

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import BarycentricInterpolator
from scipy.optimize import brentq
from scipy.special import erf, erfc, erfcx

from hard.problem import Problem, highest, material, saved, when

STEFAN_BOLTZMANN, KELVIN = 5.670374419e-8, 273.15


def neumann(name, latent, start, liquid_k, length, times):
    """A solid of unit properties that melts at 0, from a wall at 1."""
    slower = liquid_k**0.5

    def imbalance(rate):
        from_liquid = liquid_k * np.exp(-(rate**2) / liquid_k) / (slower * erf(rate / slower))
        return from_liquid + start / erfcx(rate) - latent * rate * np.sqrt(np.pi)

    rate = brentq(imbalance, 1e-6, 5, xtol=1e-14)

    def temperature(x, t):
        similar = x / 2 / t**0.5
        return (
            1 - erf(similar / slower) / erf(rate / slower)
            if similar < rate
            else start * (1 - erfc(similar) / erfc(rate))
        )

    def flow(t):
        return slower / (np.sqrt(np.pi * t) * erf(rate / slower))

    front, end = 2 * rate * times[-1] ** 0.5, times[-1]
    melting = {"melting": {"temperature": 0, "latent_heat": latent}, "liquid": {"conductivity": liquid_k}}
    return Problem(
        name,
        {"domain": {"x": [0, length]}, "material": material(1, **melting), "initial": start, "time": saved(*times)}
        | {"boundaries": {"left": {"temperature": 1}, "right": "insulated"}}
        | ({} if start else {"initial_phase": "solid"}),
        front * np.array([0.21, 0.6, 0.97, 1.04, 1.7]),
        temperature,
        {"x_min": flow},
        {
            "share": ({"melted": "body"}, lambda t: 2 * rate * t**0.5 / length),
            "q": ({"heat_flow": "left"}, None),
            "heat": ({"total": "q"}, 2 * end * flow(end)),
            "warm": (
                {"time_to": "s0", "reaches": 0.5},
                when(lambda t: temperature(0.21 * front, t), 0.5, 1e-9 * end, end),
            ),
        },
    )


def melting():
    yield neumann("one phase, Stefan number 0.1", 10, 0, 1, 1, (0.3, 1))
    yield neumann("two phases, Stefan number 1", 1, -0.5, 0.4, 1, (0.002, 0.01))
    yield neumann("two phases, Stefan number 10", 0.1, -1, 2, 1, (0.004,))
    yield neumann("a thin melt", 30, -0.2, 0.3, 100, (0.5, 2))


def similar(name, formula, capacity, length, times):
    """A half-space at 0 whose face steps to 1. With η = x/2√t, the temperature has f″ = −2η c(f) f′."""

    @np.errstate(invalid="ignore")  # a shot that goes flat leaves the integrator no error to measure
    def shot(slope):
        return solve_ivp(
            lambda eta, f: [f[1], -2 * eta * capacity(f[0]) * f[1]],
            (0, 5.5),
            [1, -slope],
            "DOP853",
            rtol=1e-12,
            atol=1e-14,
            max_step=0.004,
            dense_output=True,
        )

    @cache
    def solved():
        slope = brentq(lambda slope: shot(slope).y[0, -1], 1, 4, xtol=1e-11)
        profile = shot(slope).sol
        return slope, profile, brentq(lambda eta: profile(eta)[0] - 0.3, 0, 5.5, xtol=1e-13)

    return Problem(
        name,
        {"domain": {"x": [0, length]}, "material": material(1, formula), "initial": 0, "time": saved(*times)}
        | {"boundaries": {"left": {"temperature": 1}, "right": "insulated"}},
        times[-1] ** 0.5 * np.array([0.15, 0.45, 0.8, 1.6]),
        lambda x, t: solved()[1](x / 2 / t**0.5)[0],
        {"x_min": lambda t: solved()[0] / 2 / t**0.5},
        {"depth": ({"isotherm": 0.3, "from": {"x": 0}, "to": {"x": length}}, lambda t: 2 * solved()[2] * t**0.5)},
    )


def peaks_of_specific_heat():
    for height, width, length in ((6, 0.1, 1), (20, 0.02, 1), (100, 0.005, 30)):
        yield similar(
            f"a peak {width} wide",
            f"1 + {height}*exp(-((T - 0.55)/{width})^2)",
            lambda f, height=height, width=width: 1 + height * np.exp(-(((f - 0.55) / width) ** 2)),
            length,
            (0.002, 0.007),
        )
    yield similar(
        "a cusp, as in steel",
        "1 + 7/(1 + abs(T - 0.7)/0.01)",
        lambda f: 1 + 7 / (1 + abs(f - 0.7) / 0.01),
        1,
        (0.001, 0.006),
    )


def radiating(name, geometry, size, k, capacity, start, around, emissivity, times, points, level):
    """A slab or ball, in the coordinate s = (r/size)², in which its temperature is smooth at the centre too."""
    count, power = 64, {"slab": 0, "sphere": 2}[geometry]
    nodes = (1 + np.cos(np.pi * np.arange(count + 1) / count)) / 2
    weights = (-1.0) ** np.arange(count + 1) * np.r_[0.5, np.ones(count - 1), 0.5]
    first = np.outer(1 / weights, weights) / (np.subtract.outer(nodes, nodes) + np.eye(count + 1))
    first -= np.diag(first.sum(axis=1))
    laplacian = (4 * nodes[:, None] * first @ first + 2 * (power + 1) * first) * k / capacity / size**2

    def flux(surface, t):
        return emissivity * STEFAN_BOLTZMANN * ((around[1](t) + KELVIN) ** 4 - (surface + KELVIN) ** 4)

    def whole(inner, t):
        """With the surface's temperature, which its balance gives."""
        surface = inner[0]
        for _ in range(12):
            excess = 2 * k / size * (first[0, 0] * surface + first[0, 1:] @ inner) - flux(surface, t)
            surface -= excess / (
                2 * k / size * first[0, 0] + 4 * emissivity * STEFAN_BOLTZMANN * (surface + KELVIN) ** 3
            )
        return np.append(surface, inner)

    def rate(t, rise):
        return laplacian[1:] @ (whole(start + rise, t) - start)

    solved = solve_ivp(rate, (0, times[-1]), np.zeros(count), "Radau", rtol=1e-9, atol=1e-8, dense_output=True).sol

    def temperature(r, t):
        return float(BarycentricInterpolator(nodes, whole(start + solved(t), t), wi=weights)((r / size) ** 2))

    axis, area = ("r", 4 * np.pi * size**2) if power else ("x", 1)
    surface = {"radiation": {"emissivity": emissivity, "ambient": around[0]}}
    answers = {
        "reached": ({"time_to": "s0", "reaches": level}, when(lambda t: temperature(points[0], t), level, 0, times[0]))
    }
    if not isinstance(around[0], int):
        answers["top"] = {"peak": "s0"}, highest(lambda t: temperature(points[0], t), 0.2 * times[-1], times[-1])
    return Problem(
        name,
        {"domain": {axis: [0, size]}, "material": material(k, capacity), "initial": start, "time": saved(*times)}
        | ({"geometry": "sphere"} if power else {})
        | {"boundaries": {f"{axis}_max": surface} | ({} if power else {"x_min": "insulated"})},
        points,
        temperature,
        {f"{axis}_max": lambda t: area * flux(temperature(size, t), t)},
        answers,
    )


def radiation():
    furnace, space = (1000, lambda t: 1000), (-270, lambda t: -270)
    fire = "20 + 900*sin(pi*t/3600)^2", lambda t: 20 + 900 * np.sin(np.pi * t / 3600) ** 2
    yield radiating(
        "concrete in a furnace", "slab", 0.3, 1.4, 2e6, 20, furnace, 0.8, (300, 3600), [0.297, 0.3, 0.27], 300
    )
    yield radiating("a ball in space", "sphere", 0.05, 2, 2.5e6, 1500, space, 0.9, (20, 900), [0.05, 0.045, 0], 1200)
    yield radiating("a board in a fire", "slab", 0.04, 0.1, 3e5, 20, fire, 0.9, (1500, 3600), [0.035, 0.04, 0.01], 200)
    yield radiating("a billet", "slab", 0.1, 35, 5e6, 20, furnace, 0.7, (1800, 7200), [0, 0.06, 0.1], 200)
