"""A case is priced on a grid that is never made."""

from dataclasses import replace

import pytest
from support import case, load, solve, study

from heatsweep.mesh.mesh import Mesh
from heatsweep.solving.planning.cost import cost_of
from heatsweep.system.size import SystemSize
from heatsweep.system.system import System

SIDES = {"left": {"temperature": 1}, "others": {"convection": {"h": 2, "ambient": 0}}}
MATERIALS = {"insert": {"conductivity": 5, "density": 1, "specific_heat": 1}}
PLATE = {"domain": {"x": [0, 2], "y": [0, 1]}, "boundaries": SIDES, "materials": MATERIALS}
BODIES = {
    "plate": PLATE,
    "composite": PLATE | {"regions": [{"x": [0.4, 1], "y": [0.2, 0.6], "material": "insert"}]},
    "disc": PLATE | {"regions": [{"circle": {"centre": [1, 0.5], "radius": 0.3}, "material": "insert"}]},
}


def system_of(one):
    return System(Mesh.of(one.problem, one.mesh_spec))


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize("method", ["direct", "auto", "crank-nicolson"])
def test_a_price_from_a_coarse_grid_is_near_that_from_the_grid_itself(body, method):
    in_time = {} if method == "direct" else {"initial": 0, "time": {"end": 0.1}}
    coarse = case(**BODIES[body], **in_time, method=method, resolution=20)
    fine = replace(coarse, mesh_spec=replace(coarse.mesh_spec, doublings=2))
    scaled = cost_of(SystemSize(system_of(coarse), fine.mesh_spec), fine)
    own = cost_of(SystemSize(system_of(fine)), fine)
    assert 0.5 < scaled.seconds / own.seconds < 2
    assert scaled.disk == pytest.approx(own.disk, rel=0.3)


def test_a_grid_that_no_memory_could_hold_has_a_price():
    one = case(**BODIES["disc"], resolution=20)
    huge = replace(one.mesh_spec, doublings=16)
    assert cost_of(SystemSize(system_of(one), huge), replace(one, mesh_spec=huge)).memory > 1e14


def test_a_refinement_is_not_refused_for_steps_that_it_would_not_take():
    """A film sets this rod's stable step, which therefore falls as Δx and not as Δx²."""
    sides = {"left": {"convection": {"h": 1e4, "ambient": 1}}, "right": "insulated"}
    keys = {"method": "explicit", "initial": 0, "boundaries": sides, "time": {"end": 0.1, "save": [0.1]}}
    keys["resolution"] = {"accuracy": 1e-4}
    steps = solve(**keys).steps
    assert solve(**keys, limits={"steps": int(1.2 * steps)}).steps == steps


def test_references_that_a_thin_layer_makes_dear_are_left_out():
    sides = {"left": {"radiation": {"emissivity": 0.9, "ambient": 900}}, "bottom": {"temperature": 20}}
    keys = {"domain": {"x": [0, 0.1], "y": [0, 0.1]}, "boundaries": {**sides, "others": "insulated"}}
    keys |= {"regions": [{"material": "oak", "x": [0.05, 0.05005]}], "initial": 20, "time": {"end": 10, "save": [10]}}
    painted = load(study(**keys, resolution=20) | {"sweep": {"material": "steel", "resolution": 20}})
    assert not painted.references and "not cheap" in painted.warnings[-1]
