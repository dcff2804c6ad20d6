"""Every method on every mix of geometry, conditions and constant or varying data, against `auto`."""

import itertools

import numpy as np
import pytest
from support import STEADY_METHODS, TRANSIENT_METHODS, load, study

import heatsweep

BODIES = {
    "rod": ("cartesian", {"x": [0, 1]}),
    "plate": ("cartesian", {"x": [0, 1], "y": [0, 1]}),
    "box": ("cartesian", {"x": [0, 1], "y": [0, 1], "z": [0, 1]}),
    "wire": ("cylinder", {"r": [0, 1]}),
    "pipe": ("cylinder", {"r": [0.5, 1.5], "z": [0, 1]}),
    "shell": ("sphere", {"r": [0.5, 1.5]}),
}
KINDS = ("insulated", "temperature", "gradient", "flux", "convection", "radiation")


def condition(kind, rng, is_varying):
    def value(low, high):
        start = rng.uniform(low, high)
        return f"{start}*(1 + 0.3*sin({rng.uniform(5, 20)}*t))" if is_varying and rng.random() < 0.8 else start

    match kind:
        case "insulated":
            return kind
        case "convection":
            return {kind: {"h": value(1, 5), "ambient": value(10, 90)}}
        case "radiation":
            return {kind: {"emissivity": value(0.2, 0.7), "ambient": value(10, 90)}}
    return {kind: value(10, 40)}


@pytest.mark.parametrize("data", ["steady", "constant", "varying"])
@pytest.mark.parametrize("body", BODIES)
@pytest.mark.sampled
@pytest.mark.slow
def test_every_method_agrees_with_auto(body, data):
    geometry, domain = BODIES[body]
    sides = [
        f"{axis}_{end}" for axis in domain for end in ("min", "max") if (axis, end, domain[axis][0]) != ("r", "min", 0)
    ]
    rng = np.random.default_rng([list(BODIES).index(body), len(data)])
    compared = set()
    for kinds in itertools.combinations_with_replacement(KINDS, min(2, len(sides))):
        if data == "steady" and not {"temperature", "convection", "radiation"} & set(kinds):
            continue
        placed = rng.permutation(np.resize(kinds, len(sides))).tolist()
        keys = {
            "boundaries": {
                side: condition(kind, rng, data == "varying") for side, kind in zip(sides, placed, strict=True)
            }
        }
        if rng.random() < 0.5:
            keys |= {"materials": {"other": {"conductivity": 2, "diffusivity": 1.5}}}
            keys |= {
                "regions": [{"material": "other", **{axis: [low, low + 0.5] for axis, (low, _) in domain.items()}}]
            }
        if rng.random() < 0.5:
            keys["source"] = "90*cos(9*t)" if data == "varying" else 90
        if data != "steady":
            keys |= {"initial": 20, "time": {"end": 0.1, "step": 0.002, "save": [0.1]}}
        methods = STEADY_METHODS if data == "steady" else TRANSIENT_METHODS
        cases = load(study(geometry=geometry, domain=domain, method=list(methods), resolution=4, **keys)).cases
        fields = {case.method: heatsweep.solve(case) for case in cases if not case.skip}
        assert len(fields) == len(methods) or "radiation" in kinds
        for method, field in fields.items():
            share = {"explicit": 0.015, "implicit": 0.015, "crank-nicolson": 3e-4, "adi": 2e-3}.get(method, 1e-6)
            size = max(1, abs(fields["auto"].u - 20).max())
            assert abs(field.u - fields["auto"].u).max() < share * size + 2e-6, (method, keys)
            assert field.energy_imbalance < 1e-5, (method, keys)
        compared |= set(fields)
    assert compared == set(methods)
