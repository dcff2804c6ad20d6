"""Each side, patch and cut-out has its true area, whichever condition it carries."""

from collections import Counter
from dataclasses import replace

from crossed.description import Condition
from crossed.geometry import ACCURACY, Geometry
from crossed.solving import COARSE, ROUND_OFF, flows, require_near, solve
from crossed.writing import as_study

STEFAN_BOLTZMANN = 5.670374419e-8
# Each condition, and the heat per area that it gives a body at 0 °C.
GAUGES = {
    "flux": (Condition(flux=1), 1),
    "film": (Condition(film=1, ambient=100), 100),
    "radiation": (Condition(emissivity=1, ambient=100), STEFAN_BOLTZMANN * (373.15**4 - 273.15**4)),
}


def check(body, dice, kind):
    """Every face gets the same condition, for a microsecond: too short to warm even a sliver."""
    laid = Geometry(body)
    areas = Counter()
    for part, pieces in laid.faces():
        for name in filter(None, [part.name, body.side_of(part) if part in body.patches else None]):
            areas[name] += laid.areas[pieces].sum()

    condition, heat_per_area = GAUGES[kind]
    materials = {name: replace(material, capacity=1e9) for name, material in body.materials.items()}
    gauged = replace(body, materials=materials, initial=0, duration=1e-6, method="implicit")
    gauged = gauged.with_conditions(lambda _: condition)
    study = as_study(gauged, COARSE)
    found = flows(solve(gauged, study))
    for name, area in areas.items():
        require_near(f"area of {name}", found[name] / heat_per_area, area, ACCURACY * area + ROUND_OFF, study)
