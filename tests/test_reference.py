"""The studies in `reference/`, whose expected values come from outside heatsweep."""

import math

import pytest
from support import ROOT, findings

STUDIES = sorted((ROOT / "tests" / "reference").glob("*/*.yaml"))
SLOW = ("slab-on-ground", "beside-the-front", "heater-on-wax", "daily-film")
SLOW += ("ball-in-furnace", "cable-contact", "ice-on-tube", "near-touch", "wax-range")
SLOW += ("concentric", "two-rods", "search-without-stations", "melting-range")


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(path, id=path.stem, marks=[pytest.mark.slow] * (path.stem in SLOW))
        for path in STUDIES
        if "expect:" in path.read_text()
    ],
)
def test_each_meets_its_values(path):
    verdicts = findings(path).verdicts
    assert verdicts
    assert [str(verdict) for verdict in verdicts if not verdict.is_met] == []


@pytest.mark.parametrize(
    ("name", "column", "truth", "is_estimated"),
    [("chance-agreement", 0, 52.07952, True), ("typed-melting", 0, -5.1544, True), ("checkerboard", 2, 3162.3, False)],
)
def test_a_misleading_series_gets_an_estimate_that_holds_or_a_warning(name, column, truth, is_estimated):
    for outcome in findings(ROOT / "tests" / "reference" / "errors" / f"{name}.yaml").solved:
        value, estimate = outcome.quantities.values[-1, column], outcome.errors[-1, column]
        if is_estimated:
            assert abs(value - truth) <= estimate
        else:
            assert math.isnan(estimate) and "good conductors meet only at a corner" in outcome.warnings
