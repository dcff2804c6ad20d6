"""The benchmarks' problems, as studies. The scripts in sides/ state the same ones for each peer."""

from pathlib import Path
from typing import Any

import numpy as np

Study = dict[str, Any]
_UNIT = {"conductivity": 1, "density": 1, "specific_heat": 1}


def _body(intervals: int, ndim: int, method: str, **keys: Any) -> Study:
    return {
        "domain": {axis: [0, 1] for axis in "xyz"[:ndim]},
        "materials": {"unit": _UNIT, "insert": {**_UNIT, "conductivity": 50, "density": 3}},
        "sweep": {"material": "unit", "method": method, "resolution": intervals},
        "figures": False,
        **keys,
    }


def _timed(step: float, steps: int, saves: int = 1) -> Study:
    end = step * steps
    return {"end": end, "step": step, "save": {"start": end / saves, "every": end / saves}}


def quench(intervals: int, ndim: int, method: str, step: float, steps: int, saves: int = 1) -> Study:
    """A unit square or cube at 1 degree, its sides suddenly at 0."""
    return _body(
        intervals, ndim, method, initial=1, boundaries={"others": {"temperature": 0}}, time=_timed(step, steps, saves)
    )


def plate(intervals: int) -> Study:
    """Steady, with sin(πx) along the top and 0 on the other sides."""
    return _body(intervals, 2, "auto", boundaries={"top": {"temperature": "sin(pi*x)"}, "others": {"temperature": 0}})


def radiating_plate(intervals: int) -> Study:
    """Steady, with a conductivity that rises with temperature, between a side at 1,000 °C and one that radiates."""
    sides = {"left": {"temperature": 1000}, "top": {"radiation": {"emissivity": 0.8, "ambient": 20}}}
    study = _body(intervals, 2, "auto", boundaries={**sides, "others": "insulated"})
    return study | {"materials": {"unit": {"conductivity": "10 + 0.02*T"}}}


def composite(intervals: int, ndim: int = 2, method: str = "auto", step: float = 0, steps: int = 0) -> Study:
    """An insert that conducts 50 times better, between a side at 1 degree and a side that convects to 0."""
    sides = {"x_min": {"temperature": 1}, "x_max": {"convection": {"h": 10, "ambient": 0}}, "others": "insulated"}
    box = {"x": [0.25, 0.5], **{axis: [0.25, 0.75] for axis in "yz"[: ndim - 1]}}
    timing = {"initial": 0, "time": _timed(step, steps)} if steps else {}
    return _body(intervals, ndim, method, boundaries=sides, regions=[{"material": "insert", **box}], **timing)


def rods(count: int) -> Study:
    """Small cases by the thousand: 48 intervals and 2,900 implicit steps each."""
    return {
        "domain": {"x": [0, 0.3]},
        "parameters": {"start": 0},
        "initial": "start",
        "boundaries": {"left": {"temperature": 0}, "right": "insulated"},
        "time": {"end": 2900, "step": 1, "save": {"start": 100, "every": 400}},
        "sweep": {
            "material": "aluminium",
            "method": "implicit",
            "resolution": 48,
            "start": {"from": 1, "to": count, "count": count},
        },
        "figures": False,
    }


def _solved(study: Study, method: str, intervals: int) -> Study:
    [material, *_] = study["materials"]
    return {**study, "sweep": {"material": material, "method": method, "resolution": intervals}, "figures": False}


def _in_fire(gas: object, h: float, emissivity: float) -> Study:
    return {"convection": {"h": h, "ambient": gas}, "radiation": {"emissivity": emissivity, "ambient": gas}}


_STANDARD_FIRE = "20 + 345*log10(8*t/60 + 1)"
_THREE_HOURS = {"end": 10800, "save": {"start": 1800, "every": 1800}}


def moist_column(intervals: int, method: str = "auto") -> Study:
    """SFPE case 13: a quarter of a concrete column in a fire, whose water boils off between 100 and 120 °C."""
    column = {
        "conductivity": {"temperature": [0, 200, 1000], "value": [1.5, 0.7, 0.5]},
        "density": 2400,
        "specific_heat": "1000 + 50.1/2400*where(T < 100, 4187, where(T < 120, 4187*(120 - T)/20 + 2260e3/20, 0))",
    }
    sides = {"left": "insulated", "bottom": "insulated", "others": _in_fire(_STANDARD_FIRE, 10, 0.8)}
    study = {"domain": {"x": [0, 0.1], "y": [0, 0.1]}, "materials": {"column": column}, "boundaries": sides}
    return _solved({**study, "initial": 20, "time": _THREE_HOURS}, method, intervals)


def lumped_plate() -> Study:
    """SFPE case 1: a plate whose conductivity is so large that it has one temperature."""
    study = {
        "domain": {"x": [0, 0.02]},
        "materials": {"plate": {"conductivity": 1e6, "density": 7850, "specific_heat": 520}},
        "boundaries": {"left": "insulated", "right": _in_fire(_STANDARD_FIRE, 25, 0.7)},
    }
    return _solved({**study, "initial": 20, "time": {"end": 1800, "save": {"start": 300, "every": 300}}}, "auto", 4)


def filled_tube(intervals: int) -> Study:
    """SFPE case 9: half a millimetre of steel round light insulation, in a fire."""
    steel = {"temperature": [0, 800, 1200], "value": [54.7, 27.3, 27.3]}
    study = {
        "domain": {"x": [0, 0.1005], "y": [0, 0.1005]},
        "materials": {
            "tube": {"conductivity": steel, "density": 7850, "specific_heat": 600},
            "fill": {"conductivity": 0.05, "density": 50, "specific_heat": 1000},
        },
        "regions": [{"material": "fill", "x": [0, 0.1], "y": [0, 0.1]}],
        "boundaries": {"left": "insulated", "bottom": "insulated", "others": _in_fire(1000, 10, 0.8)},
    }
    return _solved({**study, "initial": 0, "time": _THREE_HOURS}, "auto", intervals)


def freezing_corner(intervals: int) -> Study:
    """Water at 5 °C in a square of 50 mm, two of whose sides are at −20 °C for an hour."""
    water = {
        "conductivity": 2.2,
        "density": 1000,
        "specific_heat": 2100,
        "melting": {"temperature": 0, "latent_heat": 334000},
        "liquid": {"conductivity": 0.6, "specific_heat": 4200},
    }
    sides = {"left": {"temperature": -20}, "bottom": {"temperature": -20}, "others": "insulated"}
    study = {"domain": {"x": [0, 0.05], "y": [0, 0.05]}, "materials": {"water": water}, "boundaries": sides}
    return _solved({**study, "initial": 5, "time": {"end": 3600, "save": {"every": 600}}}, "auto", intervals)


def wall_in_weather(folder: Path, days: int = 365) -> Study:
    """Brick, wool, blocks and plaster, under made-up hourly readings of air, wind and sun, and saved daily."""
    hours, rng = np.arange(24 * days + 1), np.random.default_rng(0)
    day, year = 2 * np.pi * hours / 24, 2 * np.pi * hours / 8760

    def fronts(size: float) -> np.ndarray:
        return size * np.convolve(rng.normal(size=len(hours) + 47), np.ones(48) / 48**0.5, "valid")

    def hourly(name: str, values: np.ndarray) -> Study:
        np.savetxt(folder / f"{name}.csv", np.column_stack([3600 * hours, values]), "%.1f", ",")
        return {"file": str(folder / f"{name}.csv")}

    air = 10 - 9 * np.cos(year) - 4 * np.cos(day - 0.8) + fronts(3)
    wind, sun = abs(3 + fronts(2)), (-np.cos(day)).clip(min=0) * (300 - 150 * np.cos(year)) * rng.random(len(hours))
    outside = {
        "convection": {"h": hourly("film", 4 + 4 * wind), "ambient": hourly("air", air)},
        "radiation": {"emissivity": 0.9, "ambient": hourly("sky", air - 6)},
        "flux": hourly("sun", sun),
    }
    layers = {
        "brick": (0.8, 1800, 900),
        "wool": (0.035, 30, 1030),
        "block": (0.5, 1400, 1000),
        "plaster": (0.4, 1000, 1000),
    }
    spans = {"wool": [0.1, 0.2], "block": [0.2, 0.3], "plaster": [0.3, 0.315]}
    study = {
        "domain": {"x": [0, 0.315]},
        "materials": {name: dict(zip(_UNIT, values, strict=True)) for name, values in layers.items()},
        "regions": [{"material": name, "x": span} for name, span in spans.items()],
        "boundaries": {"left": outside, "right": {"convection": {"h": 7.7, "ambient": 20}}},
    }
    return _solved({**study, "initial": 10, "time": {"end": 86400 * days, "save": {"every": 86400}}}, "auto", 63)


def ramped_insert(intervals: int, step: float, steps: int) -> Study:
    """The composite's insert in a plate at 0, whose left side is ramped to 1 while the others stay at 0."""
    sides = {"x_min": {"temperature": f"t/{step * steps}"}, "others": {"temperature": 0}}
    return {**composite(intervals, 2, "explicit", step, steps), "boundaries": sides}


def warming_composite(intervals: int, ndim: int) -> Study:
    """The composite from 0, saved ten times up to t = 0.1."""
    return {**composite(intervals, ndim), "initial": 0, "time": {"end": 0.1, "save": {"start": 0.01, "every": 0.01}}}


ROOF_HEAT_FLOW = 9.49145  # W/m, by hp finite elements of orders 8 and 9


def roof(accuracy: str) -> Study:
    """ISO 10211 case 2: a roof section with an aluminium thermal bridge."""
    conductivities = {"insulation": 0.029, "concrete": 1.15, "wood": 0.12, "aluminium": 230}
    return {
        "domain": {"x": [0, 0.5], "y": [0, 0.0475]},
        "materials": {name: {"conductivity": value} for name, value in conductivities.items()},
        "regions": [
            {"material": "concrete", "y": [0.0415, 0.0475]},
            {"material": "wood", "x": [0, 0.015], "y": [0.0365, 0.0415]},
            {"material": "aluminium", "y": [0, 0.0015]},
            {"material": "aluminium", "x": [0, 0.0015], "y": [0, 0.0365]},
            {"material": "aluminium", "x": [0, 0.015], "y": [0.035, 0.0365]},
        ],
        "boundaries": {
            "top": {"convection": {"h": 1 / 0.06, "ambient": 0}},
            "bottom": {"convection": {"h": 1 / 0.11, "ambient": 20}},
            "others": "insulated",
        },
        "answers": {"loss": {"heat_flow": "bottom"}},
        "sweep": {"material": "insulation", "resolution": {"accuracy": accuracy}},
        "figures": False,
    }


ECCENTRIC_HEAT_FLOW = 0.04 * 100 * 2 * np.pi / np.arccosh((0.1**2 + 0.03**2 - 0.04**2) / (2 * 0.1 * 0.03))  # W/m


def eccentric_pipe(resolution: object) -> Study:
    """A pipe at 100 °C that has sagged in its lagging, whose outside is at 0."""
    return {
        "domain": {"x": [-0.1, 0.1], "y": [-0.1, 0.1]},
        "materials": {"wool": {"conductivity": 0.04}},
        "regions": [
            {
                "name": "air",
                "circle": {"centre": [0, 0], "radius": 0.1},
                "outside": True,
                "surface": {"temperature": 0},
            },
            {"name": "pipe", "circle": {"centre": [0, -0.04], "radius": 0.03}, "surface": {"temperature": 100}},
        ],
        "boundaries": {"others": "insulated"},
        "answers": {"loss": {"heat_flow": "pipe"}},
        "sweep": {"material": "wool", "resolution": resolution},
        "figures": False,
    }


def uncertain_heater() -> Study:
    """512 samples of two parameters, which with their sensitivities make 2,048 cases."""
    parameters = {"q": {"uniform": [5e4, 1.5e5]}, "k": {"uniform": [1, 3]}}
    return {
        "parameters": {"q": 1e5, "k": 2},
        "domain": {"x": [0, 0.1]},
        "materials": {"slab": {"conductivity": "k"}},
        "source": "q",
        "boundaries": {"others": {"temperature": 0}},
        "sweep": {"material": "slab", "resolution": 8},
        "stations": {"middle": {"x": 0.05}},
        "uncertain": {"samples": 512, "sensitivity": True, "parameters": parameters},
    }


def soil_fit(folder: Path) -> Study:
    """Three weeks of made-up half-hourly readings at six depths: the outer two drive the soil, and four are fitted."""
    hours, depths, rng = np.arange(977) / 2, np.array([5, 10, 20, 30, 40, 50]), np.random.default_rng(0)
    readings = 13 + rng.normal(0, 0.02, (len(hours), len(depths)))
    for period, amplitude in ((24, 6), (170, 3)):
        lag = depths * np.sqrt(np.pi / (27 * period))  # for 0.75 mm²/s
        readings += amplitude * np.exp(-lag) * np.cos(2 * np.pi * hours[:, None] / period - lag)
    header = "time (h)," + ",".join(f"T{depth}" for depth in depths)
    np.savetxt(folder / "soil.csv", np.column_stack([hours, readings]), "%.3f", ",", header=header, comments="")
    column = {depth: {"file": "soil.csv", "column": f"T{depth}"} for depth in depths.tolist()}
    return {
        "units": {"length": "cm", "time": "h"},
        "parameters": {"alpha": "0.5 mm^2/s"},
        "domain": {"x": [5, 50]},
        "materials": {"soil": {"diffusivity": "alpha"}},
        "initial": {"x": depths.tolist(), "value": readings[0].tolist()},
        "boundaries": {"left": {"temperature": column.pop(5)}, "right": {"temperature": column.pop(50)}},
        "time": {"end": 488},
        "sweep": {"material": "soil", "resolution": 90},
        "stations": {f"at{depth}": {"x": depth} for depth in column},
        "measured": {f"at{depth}": table for depth, table in column.items()},
        "fit": {"alpha": [0.1, 3]},
    }


def tie() -> Study:
    """The steel tie through an insulated wall, from the manual's guide for buildings."""
    return {
        "units": {"length": "mm"},
        "domain": {"x": [0, 200], "y": [0, 120]},
        "regions": [{"material": "concrete", "y": [80, 120]}, {"material": "steel", "x": [96, 104], "y": [0, 100]}],
        "boundaries": {
            "bottom": {"convection": {"h": "25 W/m2K", "ambient": 0}},
            "top": {"convection": {"h": "8 W/m2K", "ambient": 20}},
            "others": "insulated",
        },
        "sweep": {"material": "mineral-wool"},
        "stations": {"over the tie": {"x": 100, "y": 120}},
        "answers": {"loss": {"heat_flow": "top"}, "coldest": {"min": "top"}},
    }
