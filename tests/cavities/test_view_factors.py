"""View factors, against rays that are traced one by one and against closed forms."""

import numpy as np
import pytest
from support import system

from heatsweep.mesh.enclosures.mirrors import Mirrors
from heatsweep.mesh.enclosures.visibility import exchange_lengths

SQUARE = {"x": [0, 1], "y": [0, 1]}
BLACK = {"emissivity": 1}
SKY = {"radiation": {"emissivity": 1, "ambient": 0, "shadows": True}}
WEDGE = {"material": "m", "polygon": [[0.3, 0.35], [0.7, 0.3], [0.5, 0.45], [0.45, 0.6]]}
BAR = {"material": "m", "x": [0.4, 0.6], "y": [0.4, 0.5]}
# Each with its regions, and the side that is held. The others are insulated.
SCENES = {
    "convex": ([{"polygon": [[0.1, 0.2], [0.9, 0.1], [0.6, 0.8]], "cavity": BLACK}], "left"),
    "a body inside": ([{"x": [0.1, 0.9], "y": [0.1, 0.9], "cavity": BLACK}, WEDGE], "left"),
    "two boxes": (
        [{"x": [0.1, 0.9], "y": [0.1, 0.3], "cavity": BLACK}, {"x": [0.1, 0.4], "y": [0.2, 0.9], "cavity": BLACK}],
        "left",
    ),
    "a body that touches a wall": (
        [
            {"x": [0.1, 0.9], "y": [0.1, 0.9], "cavity": BLACK},
            {"material": "m", "polygon": [[0.5, 0.1], [0.7, 0.5], [0.3, 0.6]]},
        ],
        "left",
    ),
    "one mirror": ([{"x": [0, 0.9], "y": [0.1, 0.9], "cavity": BLACK}, WEDGE], "right"),
    "a corner of mirrors": (
        [
            {"x": [0, 0.9], "y": [0, 0.9], "cavity": BLACK},
            {"material": "m", "polygon": [[0, 0], [0.6, 0.2], [0.2, 0.5]]},
        ],
        "right",
    ),
    "mirrors across x": ([{"y": [0.2, 0.7], "cavity": BLACK}, BAR], "top"),
    "mirrors across y": ([{"x": [0.2, 0.8], "cavity": BLACK}, BAR], "left"),
    "three mirrors": ([{"x": [0.25, 1], "cavity": BLACK}, BAR], "left"),
    "open": ([{"name": "sky", "y": [0.2, 1], "surface": SKY}, WEDGE, {"material": "m", "x": [0.8, 1]}], "bottom"),
}


def enclosure_of(regions, held="left", resolution=4):
    boundaries = {held: {"temperature": 1}, "others": "insulated"}
    [term] = system(domain=SQUARE, regions=regions, boundaries=boundaries, resolution=resolution).coupled_terms
    [enclosure] = term.enclosures
    return enclosure


def cross(first, second):
    return (np.conj(first) * second).imag


def traced(starts, ends, face, has_mirrors):
    """The share of a face's rays that end on each face, and last on none. They fill a lattice of place and sine."""
    count = 6765  # and 4181, both Fibonacci numbers
    along, sines = (np.arange(count) + 0.5) / count, 2 * (np.arange(count) * 4181 % count + 0.5) / count - 1
    tangent = (ends[face] - starts[face]) / abs(ends[face] - starts[face])
    points = starts[face] + along * (ends[face] - starts[face])
    rays = tangent * (sines + 1j * np.sqrt(1 - sines**2))
    corners = np.array([0, 1, 1 + 1j, 1j])
    froms = np.append(starts, corners)
    edges = np.append(ends, np.roll(corners, -1)) - froms
    shares = np.zeros(len(starts) + 1)
    while len(points):
        with np.errstate(divide="ignore", invalid="ignore"):
            slant = cross(rays[:, None], edges)
            distances = cross(froms - points[:, None], edges) / slant
            places = cross(froms - points[:, None], rays[:, None]) / slant
        distances[~((slant > 0) & (distances > 0) & (places >= 0) & (places <= 1))] = np.inf
        hit = distances.argmin(axis=1)
        goes_on = (hit >= len(starts)) & has_mirrors
        shares += np.bincount(hit[~goes_on].clip(max=len(starts)), minlength=len(shares)) / count
        points = (points + distances.min(axis=1) * rays)[goes_on]
        rays = (np.conj(rays) * edges[hit] ** 2)[goes_on]
    return shares


@pytest.mark.parametrize("name", SCENES)
@pytest.mark.sampled
def test_they_are_those_of_traced_rays(name):
    enclosure = enclosure_of(*SCENES[name])
    views, areas = enclosure.view_factors(), enclosure.walls.areas.sum(axis=0)
    found = np.column_stack([views.between, views.to_ambient])
    assert found.sum(axis=1) == pytest.approx(1, abs=1e-13)
    assert areas[:, None] * views.between == pytest.approx(areas * views.between.T, abs=1e-15)
    assert found.min() > -1e-12
    for face in range(0, len(areas), 1 + len(areas) // 5):
        assert found[face] == pytest.approx(traced(*enclosure.walls.points, face, enclosure.is_cavity), abs=2e-3)


def test_plates_between_mirrors_are_as_if_they_had_no_end():
    views = enclosure_of([{"y": [0.1, 0.9], "cavity": BLACK}], "top")
    is_floor = views.walls.points[0].imag < 0.5
    between = views.view_factors().between
    assert between[is_floor][:, ~is_floor].sum(axis=1) == pytest.approx(1, abs=1e-9)
    # A ripple of wave number k reaches a plate at a distance h weakened by kh·K₁(kh).
    fine = enclosure_of([{"y": [0.4, 0.6], "cavity": BLACK}], "top", resolution=24)
    middles = fine.walls.points.mean(axis=0)
    ripple = np.cos(np.pi * middles.real)
    assert fine.view_factors().between @ ripple == pytest.approx(0.76894 * ripple, abs=2e-3)


@pytest.mark.parametrize("resolution", [32, 44])
def test_rods_see_each_other_as_true_circles_do(resolution):
    rods = [{"material": "m", "circle": {"centre": centre, "radius": 0.1}} for centre in ([0.38, 0.41], [0.62, 0.59])]
    enclosure = enclosure_of([{"x": [0.1, 0.9], "y": [0.1, 0.9], "cavity": BLACK}, *rods], resolution=resolution)
    areas, points = enclosure.walls.areas.sum(axis=0), enclosure.walls.points[0]
    first, second = (abs(points - centre) < 0.11 for centre in (0.38 + 0.41j, 0.62 + 0.59j))
    exchange = areas[:, None] * enclosure.view_factors().between
    assert areas[first].sum() == pytest.approx(0.2 * np.pi, rel=1e-12)
    assert exchange[first][:, first].sum() == pytest.approx(0, abs=1e-12)
    assert exchange[first][:, second].sum() == pytest.approx(0.2 * (1.25**0.5 + np.arcsin(1 / 1.5) - 1.5), rel=2e-5)


def test_a_wall_that_is_bent_by_a_hair_has_the_view_factors_of_crossed_strings():
    corners = np.array([0, 1, 2, 2 + 1j, 1 + 1j, 1j])
    found = []
    for dent in (0, 1e-7j):
        starts = corners + dent * (corners == 1)
        found.append(exchange_lengths(Mirrors().scene(np.array([starts, np.roll(starts, -1)]), np.zeros(6))))
    assert found[0][0, 4] == pytest.approx(2**0.5 - 1)
    assert found[1] == pytest.approx(found[0], abs=1e-6)
