import pytest
from support import load, study

from heatsweep.problem.library import LIBRARY

# As mendeleev 1.3.0 prints them: W/(m K), g/cm3 and J/(g K).
ELEMENTS = """
aluminum 237.0 2.7 0.897 | copper 401.0 8.96 0.385 | silver 429.0 10.5 0.235 | gold 318.0 19.3 0.129 |
iron 80.4 7.87 0.449 | nickel 90.9 8.9 0.444 | titanium 21.9 4.506 0.523 | tin 66.8 7.287 0.227 |
lead 35.3 11.3 0.13 | silicon 149.0 2.3296 0.712 | zinc 116.0 7.134 0.388 | tungsten 173.0 19.3 0.132
"""
# As ht 1.2.0 prints them: kg/m3, W/(m K) and J/(kg K). It has no specific heat for mortar, nor for unfaced PIR.
BUILDING = """
concrete 2200 1.65 1000 | glass 2500 1.0 750 | ice 920 2.3 2000 | water 1000 0.6 4190 | brass 8400 120 380 |
steel 7800 50 450 | stainless-steel 7900 17 460 | plasterboard 900 0.25 1000 | timber 500 0.13 1600 |
mineral-wool 32 0.04 840 | brick 1920 0.895 800 | oak 705 0.17 1630 | softwood 500 0.13 1600 |
reinforced-concrete 2300 2.3 1000 | aluminium-alloy 2800 160 880 | PVC 1390 0.17 900 | EPDM 1150 0.25 1000 |
polyamide 1150 0.25 1600 | still-air 1.23 0.025 1008 | EPS 20 0.0355 1470 | XPS 32.5 0.026 1470 |
PIR 30 0.0235 1470 | mortar 1600 0.97 1000
"""


def test_every_material_is_as_its_source_gives_it():
    sources = {name: (float(k), 1e6 * float(rho) * float(c)) for name, k, rho, c in map(str.split, ELEMENTS.split("|"))}
    sources |= {name: (float(k), float(rho) * float(c)) for name, rho, k, c in map(str.split, BUILDING.split("|"))}
    cases = load(study(initial=0, time={"end": 1}, sweep={"material": list(sources)})).cases
    assert len(cases) == sum(isinstance(entry.conductivity, float | int) for entry in LIBRARY.values())
    for case, expected in zip(cases, sources.values(), strict=True):
        material = case.problem.material
        assert (material.conductivity[0], material.capacity) == pytest.approx(expected, rel=2e-4), case.material
