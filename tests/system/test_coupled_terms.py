"""Terms that join unknowns, written here as docs/architecture.md says is enough, against exact solutions.

Each takes the place of convection, and reads its `h` and its `ambient` in a way of its own.
"""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import brentq
from support import EXPLICIT_METHODS, STEADY_METHODS, TRANSIENT_METHODS, case, flows, solve

from heatsweep import StudyError
from heatsweep.system.laws import catalogue as laws
from heatsweep.system.parts.unknowns import Lump
from heatsweep.system.terms import catalogue as terms
from heatsweep.system.terms.coupled import CoupledTerm

BATH_CAPACITY = 2.0
GENERAL_METHODS = [method for method in TRANSIENT_METHODS if method != "adi"]


class Bath(CoupledTerm):
    """A stirred bath that starts at `ambient`, and that all the surfaces dip into."""

    field = "h"
    is_linear = True

    def __init__(self, mesh, surfaces):
        super().__init__(mesh, surfaces)
        kelvins = mesh.problem.units.kelvins
        self.films = kelvins * np.concatenate([surface.condition.h * surface.site.area for surface in surfaces])
        self.lumps = [Lump("the bath", BATH_CAPACITY, self.shared_number("fluid"))]

    def heat_rate(self, u, t):
        into_body = self.films * (u[-1] - u[:-1])
        return np.append(into_body, -into_body.sum())


class CooledBath(Bath):
    """The same bath, which also loses 4 W/K to a room at `ambient`."""

    anchors = True

    def heat_rate(self, u, t):
        rate = super().heat_rate(u, t)
        rate[-1] += 4 * self.mesh.problem.units.kelvins * (self.lumps[0].initial - u[-1])
        return rate


class Gap(CoupledTerm):
    """The two faces of a rod's cut-out, which exchange h·(T₁⁴ − T₂⁴) in the study's own degrees."""

    field = "h"
    anchors = True

    def heat_rate(self, u, t):
        return self.surfaces[0].condition.h * (u[::-1] ** 4 - u**4)


class Shunt(CoupledTerm):
    """A link of conductance h from a rod's right end to its first node."""

    field = "h"
    is_linear = True
    inner_nodes = np.array([0])

    def heat_rate(self, u, t):
        return self.shared_number("h") * self.mesh.problem.units.kelvins * (u[::-1] - u)


@pytest.fixture
def use(monkeypatch):
    def put_in_place_of_convection(term):
        monkeypatch.setattr(laws, "LAWS", tuple(law for law in laws.LAWS if law.field != "h"))
        monkeypatch.setattr(terms, "COUPLED_TERMS", (term,))

    return put_in_place_of_convection


def film(h, ambient=0):
    return {"convection": {"h": h, "ambient": ambient}}


@pytest.mark.parametrize("method", TRANSIENT_METHODS)
def test_a_rod_and_its_bath_warm_as_their_matrix_says(use, method):
    use(Bath)
    boundaries = {"left": "insulated", "right": film(5, 3)}
    keys = {"method": method, "initial": "x", "boundaries": boundaries, "time": {"end": 0.05, "step": 1e-4}}
    if method == "adi":
        assert "line of the grid" in case(**keys).skip
        return
    result = solve(**keys)
    differences = np.diff(np.eye(12), axis=0)  # ten links of the rod, and then the film
    stiffness = differences.T @ np.diag([10.0] * 10 + [5.0]) @ differences
    capacity = np.array([0.05, *[0.1] * 9, 0.05, BATH_CAPACITY])
    exact = expm(-0.05 * stiffness / capacity[:, None]) @ [*result.x.values, 3]
    assert result.u.values[-1] == pytest.approx(exact[:-1], abs=5e-4)
    assert flows(result)["x_max"][-1] == pytest.approx(5 * (exact[-1] - exact[-2]), abs=2e-3)
    assert result.energy_imbalance < 1e-9


@pytest.mark.parametrize("method", STEADY_METHODS)
def test_a_cooled_bath_is_a_resistance_in_series(use, method):
    use(CooledBath)
    result = solve(method=method, source=6, boundaries={"left": "insulated", "right": film(2, 1)})
    assert result.u.values == pytest.approx(1 + 6 / 4 + 6 / 2 + 3 * (1 - result.x.values**2), abs=1e-5)
    assert flows(result)["x_max"] == pytest.approx(-6, abs=1e-4)


def test_a_bath_warms_alike_in_celsius_and_in_fahrenheit(use):
    use(Bath)
    boundaries = {"left": "insulated", "right": film("5 W/(m^2*K)", "30 degC")}
    material = {"conductivity": "1 W/(m*K)", "density": "1 kg/m^3", "specific_heat": "1 J/(kg*K)"}
    keys = {"initial": "0 degC", "boundaries": boundaries, "material": material, "time": {"end": 0.5}}
    celsius, fahrenheit = (solve(**keys, units={"temperature": unit}).u.values[-1] for unit in ("degC", "degF"))
    assert fahrenheit == pytest.approx(32 + 1.8 * celsius, abs=1e-3)


@pytest.mark.parametrize("ambient", [2, "1 + x"])
def test_faces_that_disagree_about_their_bath_are_refused(use, ambient):
    use(Bath)
    with pytest.raises(StudyError, match=r"right\.convection\.ambient: must be one number"):
        case(boundaries={"left": film(5, 1), "right": film(5, ambient)}, initial=0, time={"end": 1})


BODIES = {
    "plate": ({}, 1.0),
    "periodic": ({"boundaries": {"left": "periodic", "right": "periodic"}}, 1.0),
    "hole": (
        {"regions": [{"name": "hole", "circle": {"centre": [0.5, 0.5], "radius": 0.2}, "surface": "insulated"}]},
        1 - 0.04 * np.pi,
    ),
}


@pytest.mark.parametrize("body", BODIES)
def test_a_body_and_its_bath_share_their_heat(use, body):
    use(Bath)
    keys, area = BODIES[body]
    boundaries = {"top": film(20, 10), "others": "insulated", **keys.get("boundaries", {})}
    keys = {**keys, "boundaries": boundaries, "domain": {"x": [0, 1], "y": [0, 1]}}
    result = solve(**keys, method="auto", initial=4, time={"end": 30})
    mixed = (4 * area + 10 * BATH_CAPACITY) / (area + BATH_CAPACITY)
    assert np.nanmin(result.u[-1]) == pytest.approx(mixed, abs=1e-3)
    assert np.nanmax(result.u[-1]) == pytest.approx(mixed, abs=1e-3)
    assert result.energy_imbalance < 1e-9


@pytest.mark.parametrize("method", GENERAL_METHODS)
@pytest.mark.sampled
def test_a_bath_gives_the_latent_heat_that_melts_a_rod(use, method):
    use(Bath)
    material = {"conductivity": 1, "density": 1, "specific_heat": 1, "melting": {"temperature": 1, "latent_heat": 3}}
    regions = [{"x": [0, 0.5], "initial": -1}]
    boundaries = {"left": "insulated", "right": film(20, 10)}
    time = {"end": 8} if method == "auto" or method in EXPLICIT_METHODS else {"end": 8, "step": 0.01}
    result = solve(
        method=method, material=material, regions=regions, initial=0, boundaries=boundaries, time=time, resolution=4
    )
    assert result.u.values[-1] == pytest.approx((-0.5 - 3 + 10 * BATH_CAPACITY) / (1 + BATH_CAPACITY), abs=1e-4)


@pytest.mark.parametrize(
    "keys",
    [{"method": "direct"}, {"method": "auto", "initial": 1, "time": {"end": 5}}],
    ids=["steady", "transient"],
)
def test_faces_that_radiate_to_each_other_pass_the_heat_on(use, keys):
    use(Gap)
    regions = [{"name": "gap", "x": [0.4, 0.6], "surface": film(0.1)}]
    result = solve(regions=regions, boundaries={"left": {"temperature": 3}, "right": {"temperature": 1}}, **keys)
    flux = brentq(lambda q: 0.1 * ((3 - 0.4 * q) ** 4 - (1 + 0.4 * q) ** 4) - q, 0, 2.5)
    found = {name: np.ravel(values)[-1] for name, values in flows(result).items()}
    assert found == pytest.approx({"x_min": flux, "x_max": -flux, "gap": 0}, abs=1e-5)


@pytest.mark.parametrize("method", STEADY_METHODS)
def test_heat_that_a_term_takes_to_a_fixed_node_leaves_through_its_face(use, method):
    use(Shunt)
    result = solve(method=method, boundaries={"left": {"temperature": 2}, "right": {"flux": 8, **film(3)}})
    assert result.u.values == pytest.approx(2 + 8 / (1 + 3) * result.x.values, abs=2e-6)
    assert flows(result)["x_min"] == pytest.approx(-8, abs=1e-5)
    assert result.energy_imbalance < 1e-5
