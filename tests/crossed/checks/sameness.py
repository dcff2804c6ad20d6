"""Two descriptions of one problem give the same values: to round-off on one grid, else within their errors."""

import math

import numpy as np

from crossed.geometry import Geometry
from crossed.layers import random_layers
from crossed.solving import ROUND_OFF, estimate, grid_points, require_near, solve, values
from crossed.writing import METRES, SCALES, as_study

SPACING = 0.147  # metres. No round length is a whole number and a half of it, which could round either way
SERIES = {2: [4, 8, 16], 3: [2, 4, 8]}  # by the number of axes. The default grids take ten times as long
# `auto` holds a transient's error to 1e-5 of the spread, and two descriptions need not take the same steps.
ADAPTIVE = 1e-4


def check(body, dice, transform, interpolates_alike=True):
    """Between nodes, heatsweep interpolates along one axis after another, and never across a region's edge.

    So a change to the order of the axes, or to the edges, moves stations and extremes within their errors on one grid.
    """
    other = transform(body, dice)
    if other is None or not body.stations:
        return False
    pair, answers = (body, other), _answers(Geometry(body).face_names())
    studies = [as_study(one, {"spacing": SPACING / METRES[one.units.length]}, answers) for one in pair]
    datasets = [solve(*each) for each in zip(pair, studies, strict=True)]
    if _is_one_grid(pair, datasets):
        exact = [{name: (value, 0) for name, value in values(dataset).items()} for dataset in datasets]
        if interpolates_alike:
            return _compare(pair, studies, exact)
        sums = [{name: own[name] for name in own if name.startswith(("flow", "mean"))} for own in exact]
        _compare(pair, studies, sums)
    return _compare_estimates(pair, answers, SERIES[len(body.domain)])


def check_layers(body, dice):
    """A disc, ball or slab equals its form in one axis, on the default grids. It draws a body of its own."""
    pair = random_layers(dice)
    return _compare_estimates(pair, _answers(patch.name for patch in pair[0].patches), resolution=None)


def _answers(faces):
    temperatures = {f"{kind}_body": {kind: "body"} for kind in ("min", "max", "mean")}
    return temperatures | {f"flow_{name}": {"heat_flow": name} for name in faces}


def _is_one_grid(pair, datasets):
    """Stations move with the body, so the points of one grid keep their distances from each."""
    distances = []
    for body, dataset in zip(pair, datasets, strict=True):
        points = grid_points(dataset, body.axes) * METRES[body.units.length]
        distances.append(np.sort(np.linalg.norm(points - body.stations[0], axis=1)))
    return len(distances[0]) == len(distances[1]) and np.allclose(*distances, rtol=0, atol=1e-9)


def _compare_estimates(pair, answers, resolution):
    # Typed grids are refined in step, as an estimate needs, only if they are graded.
    studies = [as_study(body, resolution, answers) | ({"grid": "graded"} if resolution else {}) for body in pair]
    return _compare(pair, studies, [estimate(*each) for each in zip(pair, studies, strict=True)])


def _compare(pair, studies, results):
    """Each result holds a value and its error, by name. Returns whether any value had both errors."""
    first, second = (_in_celsius(*each) for each in zip(pair, results, strict=True))
    share = ADAPTIVE if pair[0].duration and pair[0].method == "auto" else ROUND_OFF
    # Temperatures are some tens of degrees, and flows some tens of watts, or far more with a good conductor.
    floor = share * np.nanmax([100, *(abs(value) for value, _ in first.values())])
    errors = {name: first[name][1] + second[name][1] for name in first}
    known = [name for name in first if not math.isnan(errors[name])]
    for name in known:
        require_near(name, second[name][0], first[name][0], errors[name] + floor, *studies)
    return bool(known)


def _in_celsius(body, result):
    per_kelvin, zero = SCALES[body.units.temperature]
    return {
        name: (value, error) if name.startswith("flow") else ((value - zero) / per_kelvin, error / per_kelvin)
        for name, (value, error) in result.items()
    }
