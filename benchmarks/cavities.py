"""Cavities: a slab in fire, view factors with shadows, and a block with many voids. Times are CPU seconds."""

import time
import tracemalloc
from pathlib import Path

import heatsweep
from benchmarks.harness import HERE, heading, row
from benchmarks.problems import Study
from heatsweep.mesh.mesh import Mesh
from heatsweep.solving.validation import validate
from heatsweep.system.system import System
from heatsweep.system.terms.enclosures import EnclosureRadiation

_HOLLOW_CORE = HERE.parent / "config" / "studies" / "hollow-core-slab.yaml"


def run() -> None:
    heading("Cavities, on one core", "work", "nodes", "CPU seconds", "`check` says (s)")
    by_rule = block({"rule": "iso6946", "along": "x"})
    for case in (heatsweep.load_study(_HOLLOW_CORE).cases[0], heatsweep.load_study(by_rule).cases[-1]):
        heatsweep.solve(case)  # which loads the kernels
    _whole_study("a hollow-core slab in two hours of fire", _HOLLOW_CORE)
    _whole_study("a block with 94 voids by ISO 6946", by_rule)
    _whole_study("the same with 94 radiating voids", block({"emissivity": 0.9, "h": "2.5 W/m2K"}))

    heading("View factors", "scene", "faces", "in the largest cavity", "CPU seconds", "peak memory (MB)")
    _view_factors("nine rods in a box", rods(3), 144)
    _view_factors("36 rods in a box", rods(6), 48)
    _view_factors("the block's 94 voids", block({"emissivity": 0.9}), 600)


def block(cavity: dict[str, object]) -> Study:
    """A clay block of 365 × 248 mm, with 21 rows of four or five slots that are staggered."""
    whole = [(8 + 47.6 * slot, 49.6 + 47.6 * slot) for slot in range(5)]
    shifted = [(31.8 + 47.6 * slot, 73.4 + 47.6 * slot) for slot in range(4)]
    regions = [
        {"x": [9 + 16.8 * line, 20 + 16.8 * line], "y": list(span), "cavity": cavity}
        for line in range(21)
        for span in (whole if line % 2 else shifted)
    ]
    return {
        "units": {"length": "mm"},
        "domain": {"x": [0, 365], "y": [0, 248]},
        "materials": {"clay": {"conductivity": "0.4 W/mK"}},
        "regions": regions,
        "boundaries": {
            "left": {"convection": {"resistance": "0.13 m2K/W", "ambient": 20}},
            "right": {"convection": {"resistance": "0.04 m2K/W", "ambient": 0}},
            "others": "insulated",
        },
        "sweep": {"material": "clay"},
        "answers": {"loss": {"heat_flow": "left"}},
    }


def rods(across: int) -> Study:
    """A square of rods, which shade each other, in a box."""
    centres = [0.1 + 0.8 * (number + 0.5) / across for number in range(across)]
    circles = [{"centre": [x, y], "radius": 0.25 / across} for x in centres for y in centres]
    return {
        "domain": {"x": [0, 1], "y": [0, 1]},
        "regions": [
            {"x": [0.1, 0.9], "y": [0.1, 0.9], "cavity": {"emissivity": 0.8}},
            *({"material": "steel", "circle": circle} for circle in circles),
        ],
        "boundaries": {"left": {"temperature": 100}, "right": {"temperature": 0}, "others": "insulated"},
        "sweep": {"material": "steel"},
    }


def _whole_study(name: str, study: Study | Path) -> None:
    """Time the planning and all the default grids."""
    began = time.process_time()
    planned = validate(study)
    nodes = [heatsweep.solve(case).attrs["nodes"] for case in planned.study.cases]
    price = sum(planned.costs[case.name].seconds for case in planned.study.cases)
    row(f"{name}, on the default grids", f"{max(nodes):,}", time.process_time() - began, price)


def _view_factors(name: str, study: Study, resolution: int) -> None:
    study = {**study, "sweep": {**study["sweep"], "resolution": resolution}, "errors": False}
    [case] = heatsweep.load_study(study).cases
    [term] = System(Mesh.of(case.problem, case.mesh_spec)).coupled_terms
    assert isinstance(term, EnclosureRadiation)
    began = time.process_time()
    views = [enclosure.view_factors() for enclosure in term.enclosures]
    seconds = time.process_time() - began
    tracemalloc.start()  # which slows it, and so gets a run of its own
    views = [enclosure.view_factors() for enclosure in term.enclosures]
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    faces = [len(own.between) for own in views]
    row(name, f"{sum(faces):,}", f"{max(faces):,}", seconds, megabytes)
