"""A formula under `answers` takes its parameters with their units."""

from crossed.solving import COARSE, ROUND_OFF, require_near, solve, values
from crossed.writing import METRES, SECONDS, as_study


def check(body, dice):
    """The formulas are pure numbers, which no choice of units can change."""
    depth, width, delay = dice.number(0.1, 1), dice.number(0.1, 1), dice.number(10, 100)

    def in_any_unit(value, sizes):
        unit = dice.choice(list(sizes))
        return f"{value / sizes[unit]} {unit}"

    parameters = {
        "depth": in_any_unit(depth, METRES),
        "width": in_any_unit(width, METRES),
        "delay": in_any_unit(delay, SECONDS),
        "film": in_any_unit(20, {"W/m2K": 1, "W/cm2K": 1e4}),
        "conductivity": "4 W/mK",
        "diffusivity": in_any_unit(1e-3, {"m2/s": 1, "cm2/s": 1e-4}),
    }
    formulas = {
        "aspect": ("depth/width", depth / width),
        "biot": ("film*depth/conductivity", 20 * depth / 4),
        "fourier": ("diffusivity*delay/depth^2", 1e-3 * delay / depth**2),
    }
    study = as_study(body, COARSE, {name: formula for name, (formula, _) in formulas.items()})
    study["parameters"] = study.get("parameters", {}) | parameters
    found = values(solve(body, study))
    for name, (_, right) in formulas.items():
        require_near(name, found[name], right, ROUND_OFF * right, study)
