"""The heat that enters and is made equals the heat that is stored."""

from dataclasses import replace

from crossed.geometry import ACCURACY, Geometry
from crossed.solving import COARSE, ROUND_OFF, flows, require_near, solve, values
from crossed.writing import SCALES, as_study


def check_body(body, dice):
    """By `{heat_flow: body}`; in a transient, by its total and the materials' mean temperatures."""
    if body.duration:
        body = replace(body, method="implicit")  # only with fixed steps is a total the method's own sum
    laid = Geometry(body)
    volumes, made = laid.material_volumes(), laid.heat_made()
    answers = {"entering": {"heat_flow": "body"}}
    if body.duration:
        answers |= {"entered": {"total": "entering"}} | {f"mean_{name}": {"mean": name} for name in volumes}
    study = as_study(body, COARSE, answers)
    dataset = solve(body, study)
    last = values(dataset)
    if not body.duration:
        require_near("heat_flow of body", last["entering"], -made, _tolerance(dataset, made), study)
        return
    per_kelvin, zero = SCALES[body.units.temperature]
    rises = {name: (last[f"mean_{name}"] - zero) / per_kelvin - body.initial for name in volumes}
    stored = [body.materials[name].capacity * volumes[name] * rise / body.duration for name, rise in rises.items()]
    tolerance = _tolerance(dataset, made + sum(map(abs, stored)))
    require_near("mean heat_flow of body", last["entered"] / body.duration, sum(stored) - made, tolerance, study)


def check_rows(body, dice):
    """By the dataset's rows. With a name for each face they add up, and a shared name has the sum of its faces'."""
    regions = [replace(one, name=f"hole{n}") if one.surface else one for n, one in enumerate(body.regions)]
    patches = [replace(one, name=f"patch{n}") for n, one in enumerate(body.patches)]
    apart = replace(body, regions=tuple(regions), patches=tuple(patches))
    study, study_apart = as_study(body, COARSE), as_study(apart, COARSE)
    dataset = solve(body, study)
    shared, own = flows(dataset), flows(solve(apart, study_apart))
    laid, round_off = Geometry(apart), _tolerance(dataset, 0)

    sums = {}
    for before, after in zip((*body.cut_outs, *body.patches), (*apart.cut_outs, *patches), strict=True):
        for name in filter(None, [before.name, body.side_of(after) if after in patches else None]):
            sums[name] = sums.get(name, 0) + own[after.name]
    for name, total in sums.items():
        require_near(f"row {name}", shared[name], total, round_off, study, study_apart)
    for part, pieces in laid.faces():
        surface = part.surface
        if not (surface.temperature or surface.gradient or surface.ambient):
            given = surface.power or (surface.flux or 0) * laid.areas[pieces].sum()
            require_near(f"row {part.name}", own[part.name], given, _tolerance(dataset, given), study_apart)
    if not body.duration:
        entering = sum(flow for name, flow in own.items() if not name.startswith("patch"))
        require_near("sum of rows", entering, -laid.heat_made(), _tolerance(dataset, laid.heat_made()), study_apart)


def _tolerance(dataset, measured):
    """For a sum of the dataset's flows, against heat that was `measured` from Shapely's areas. 1 W is a small flow."""
    return ROUND_OFF * (1 + sum(map(abs, flows(dataset).values()))) + ACCURACY * abs(measured)
