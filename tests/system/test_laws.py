"""What holds for every surface law, and for one that gives nothing but its formula."""

import pytest
from scipy.optimize import brentq
from support import flows, solve

from heatsweep.problem.conditions import KINDS
from heatsweep.problem.values.units import TEMPERATURE
from heatsweep.system.laws import catalogue
from heatsweep.system.laws.law import FluxFormula, SurfaceLaw


class Boiling(SurfaceLaw):
    """Stands in for convection, with a flux that goes as the cube of the difference."""

    field = "h"

    def formula(self):
        # `flux` is also the name of another law's value.
        return FluxFormula("flux*(fluid - T)^3", {"flux": self.condition.h, "fluid": self.condition.fluid})


@pytest.mark.parametrize(
    "keys",
    [
        {"method": "direct"},
        {"method": "auto", "initial": 0, "time": {"end": 20}},
        {"method": "implicit", "initial": 0, "time": {"end": 20, "step": 0.05}},
        {"method": "explicit", "initial": 0, "time": {"end": 20}},
    ],
    ids=lambda keys: keys["method"],
)
def test_a_formula_alone_is_solved_rightly_beside_another_law(monkeypatch, keys):
    laws = tuple(Boiling if law.field == "h" else law for law in catalogue.LAWS)
    monkeypatch.setattr(catalogue, "LAWS", laws)
    right = {"flux": 1.5, "convection": {"h": 0.2, "ambient": 3}}
    result = solve(boundaries={"left": {"temperature": 0}, "right": right}, **keys)
    surface = brentq(lambda u: 1.5 + 0.2 * (3 - u) ** 3 - u, 0, 3)
    assert result.u.values.ravel()[-1] == pytest.approx(surface, abs=1e-5)
    assert flows(result)["x_max"].ravel()[-1] == pytest.approx(surface, abs=1e-5)


def test_a_kind_of_condition_cannot_go_without_its_term(monkeypatch):
    monkeypatch.setattr(catalogue, "LAWS", ())
    with pytest.raises(NotImplementedError, match="flux"):
        solve(boundaries={"left": {"temperature": 0}, "right": {"flux": 1}})


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.key)
def test_every_kind_passes_the_same_heat_in_celsius_and_in_fahrenheit(kind):
    data = {}
    for datum in kind.data:
        unit = "W/m^2" if kind.key == "power" else datum.quantity.si  # through a rod, a power is for each square metre
        data[datum.key] = "30 degC" if datum.quantity == TEMPERATURE else {"value": 0.5, "unit": unit}
    boundaries = {"left": {"temperature": "100 degC"}, "right": {kind.key: data.get(None, data)}}
    material = {"conductivity": "2 W/(m*K)", "density": "1 kg/m^3", "specific_heat": "1 J/(kg*K)"}
    # A transient, since a lump passes no heat once it is steady.
    keys = {"boundaries": boundaries, "material": material, "initial": "0 degC", "time": {"end": 0.2, "step": 0.02}}
    celsius, fahrenheit = (
        flows(solve(**keys, method="implicit", units={"temperature": unit}))["x_max"][-1] for unit in ("degC", "degF")
    )
    assert abs(celsius) > 0.1
    assert fahrenheit == pytest.approx(celsius, rel=1e-6)
