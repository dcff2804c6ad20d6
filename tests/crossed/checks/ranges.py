"""With no source and no flux, no temperature leaves the range of those that the study gives."""

from dataclasses import replace

from crossed.geometry import Geometry
from crossed.solving import COARSE, require_near, solve, values
from crossed.writing import SCALES, as_study

# Degrees. `auto` holds a transient's error to 1e-5 of the spread, which is at most 144 °F, but not as a strict bound.
SLACK = {"steady": 1e-5, "transient": 3e-3}


def check(body, dice):
    body = _without_loads(body)
    laid = Geometry(body)
    given = [part.surface.temperature or part.surface.ambient for part, pieces in laid.faces() if pieces.any()]
    given = [*filter(None, given), *([body.initial] if body.duration else [])]
    places = ["body", *laid.material_volumes(), *laid.face_names()]
    answers = {f"{kind}_{place}": {kind: place} for kind in ("min", "max", "mean") for place in places}
    study = as_study(body, dice.choice([3, COARSE, 10]), answers)
    found = values(solve(body, study))

    per_kelvin, zero = SCALES[body.units.temperature]
    low, high = min(given) * per_kelvin + zero, max(given) * per_kelvin + zero
    slack = SLACK["transient" if body.duration else "steady"]
    for name, value in found.items():
        require_near(name, value, min(max(value, low), high), slack, study)


def _without_loads(body):
    """The manual allows a fitted grid to pass the range where conductivity differs by axis, so there it does not."""
    materials = body.materials
    if any(region.shape for region in body.regions):
        axes = len(body.domain)
        materials = {name: replace(one, conductivity=one.conductivity[:1] * axes) for name, one in materials.items()}
    regions = [replace(one, source=None, power=None) for one in body.regions if one.material or one.surface]
    body = replace(body, materials=materials, regions=tuple(regions), source=None, power=None)
    return body.with_conditions(lambda surface: replace(surface, flux=None, power=None, gradient=None))
