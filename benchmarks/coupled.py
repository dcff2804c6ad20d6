"""What a thermostat, a bath or a stream costs, beside the same body with a plain ambient. Times are CPU seconds."""

import math
import time

import heatsweep
from benchmarks.harness import heading, row
from benchmarks.problems import Study

_LOADS: dict[str, Study] = {
    "none": {},
    "thermostat": {"switches": {"heater": {"watch": "sensor", "off_above": 40, "on_below": 35}}},
    "bath": {"fluids": {"coolant": {"mass": 2, "specific_heat": 4000, "initial": 20}}},
    "stream": {"fluids": {"coolant": {"mass_flow": 0.05, "specific_heat": 4000, "inlet": 20, "along": "x"}}},
}
_ROUNDS = 5
_BODIES = (
    ("linear", "explicit", 80),
    ("linear", "crank-nicolson", 160),
    ("linear", "auto", 160),
    ("nonlinear", "explicit", 80),
    ("nonlinear", "auto", 80),
)


def run() -> None:
    loads = [name for name in _LOADS if name != "none"]
    heading("Coupled loads, on one core", "body", "method", "nodes", "without (s)", *(f"{name} (×)" for name in loads))
    for kind, method, resolution in _BODIES:
        (plain, *loaded), nodes = _timed([heated_plate(name, kind, method, resolution) for name in _LOADS])
        row(kind, method, f"{nodes:,}", plain, *(seconds / plain for seconds in loaded))

    heading("A thermostat by `auto`", "body", "switchings", "seconds", "on a timer that switches alike (s)")
    for kind, method, resolution in (body for body in _BODIES if body[1] == "auto"):
        switched = heated_plate("thermostat", kind, method, resolution)
        moments = heatsweep.solve(heatsweep.load_study(switched).cases[0]).switching_time.values[1:].tolist()
        fluxes = [3e4 * ((number + after + 1) % 2) for number in range(len(moments)) for after in (0, 1)]
        timed = heated_plate("none", kind, method, resolution)
        timed["boundaries"]["top"] = {"flux": {"time": sorted(moments * 2), "value": fluxes}}
        row(kind, len(moments), *_timed([switched, timed])[0])


def heated_plate(load: str, kind: str, method: str, resolution: int) -> Study:
    """A steel plate with a titanium insert, heated from above and cooled from below for twenty minutes."""
    conductivity = "50 - T/30" if kind == "nonlinear" else 50
    return {
        "domain": {"x": [0, 0.1], "y": [0, 0.04]},
        "materials": {"plate": {"conductivity": conductivity, "density": 7800, "specific_heat": 450}},
        "regions": [{"material": "titanium", "x": [0.03, 0.06], "y": [0.01, 0.03]}],
        "initial": 20,
        "boundaries": {
            "top": {"flux": "3e4*heater" if load == "thermostat" else 3e4},
            "bottom": {"convection": {"h": 1000, "ambient": "coolant" if "fluids" in _LOADS[load] else 20}},
            "others": "insulated",
        },
        "time": {"end": 1200} | ({"step": 0.5} if method == "crank-nicolson" else {}),
        "sweep": {"material": "plate", "method": method, "resolution": resolution},
        "stations": {"sensor": {"x": 0.08, "y": 0}},
        "errors": False,
        **_LOADS[load],
    }


def _timed(studies: list[Study]) -> tuple[list[float], int]:
    """Return the best time of each study, and the number of nodes. They take turns, as the machine's speed drifts."""
    cases = [heatsweep.load_study(study).cases[0] for study in studies]
    best = [math.inf] * len(cases)
    for _ in range(_ROUNDS):
        for number, case in enumerate(cases):
            began = time.process_time()
            nodes = heatsweep.solve(case, threads=1).attrs["nodes"]
            best[number] = min(best[number], time.process_time() - began)
    return best, nodes
