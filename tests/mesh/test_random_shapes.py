"""What must hold for any shapes, on seeded ones that overlap, touch, graze a side, cross one, or are tiny."""

import numpy as np
import pytest
import shapely
from random_shapes import SQUARE, random_shapes
from support import UNIT, flows, solve


def drawn(shape):
    if "polygon" in shape:
        return shapely.Polygon(shape["polygon"])
    return shapely.Point(shape["circle"]["centre"]).buffer(shape["circle"]["radius"], quad_segs=4000)


@pytest.mark.parametrize("seed", range(30))
def test_a_source_fills_the_true_area_or_volume(seed):
    rng, shapes = random_shapes(seed)
    sources, is_turned = rng.uniform(1, 9, len(shapes)), seed % 3 == 0
    made, rest = 0.0, SQUARE
    for shape, source in zip(shapes[::-1], sources[::-1], strict=True):
        part, rest = rest & drawn(shape), rest - drawn(shape)
        made += source * part.area * (2 * np.pi * part.centroid.x if is_turned and part.area else 1)
    keys = (
        {"geometry": "cylinder", "domain": {"r": [0, 1], "z": [0, 1]}}
        if is_turned
        else {"domain": {"x": [0, 1], "y": [0, 1]}}
    )
    regions = [shape | {"source": source} for shape, source in zip(shapes, sources, strict=True)]
    keys["resolution"] = 10 << seed % 2  # with and without a split
    result = solve(regions=regions, boundaries={"others": {"temperature": 0}}, errors=False, **keys)
    assert -sum(flows(result).values()) == pytest.approx(made, rel=1e-6)


@pytest.mark.parametrize("seed", range(30, 70))
def test_maximum_principle_and_energy(seed):
    """Every temperature that is given lies between 10 and 90."""
    rng, shapes = random_shapes(seed)

    def condition():
        film = {"convection": {"h": 10 ** rng.uniform(-1, 2), "ambient": rng.uniform(10, 90)}}
        return [film, {"temperature": rng.uniform(10, 90)}][rng.integers(2)]

    regions = [shapes[0] | {"material": "other", "initial": 90}]
    for number, shape in enumerate(shapes[1:]):
        regions.append(
            shape | ({"name": f"hole{number}", "surface": condition()} if number % 2 == 0 else {"material": "other"})
        )
    sides = {"bottom": condition(), "top": condition(), "others": "periodic" if seed % 4 == 0 else "insulated"}
    keys = {"materials": {"other": {**UNIT, "conductivity": 10 ** rng.uniform(-2, 2)}}, "initial": 10}
    keys |= {"contacts": [{"between": ["m", "other"], "resistance": 0.1}]} if seed % 3 == 0 else {}
    keys |= {"method": "implicit", "time": {"end": 0.003, "step": 0.001, "save": [0.001, 0.003]}} if seed % 2 else {}
    keys["resolution"] = 10 if seed < 50 else 40
    result = solve(domain={"x": [0, 1], "y": [0, 1]}, regions=regions, boundaries=sides, errors=False, **keys)
    for field in (result.u, result.u_fitted):
        assert 10 - 1e-7 <= field.min() <= field.max() <= 90 + 1e-7
    assert result.energy_imbalance < 1e-8


@pytest.mark.parametrize("ends", ["insulated", "periodic"])
@pytest.mark.parametrize("gap", [1e-16, 1e-10, 3e-9])
def test_a_box_may_all_but_reach_a_side(gap, ends):
    box = {"x": [gap, 0.7], "y": [0.6, 0.8]}
    wedge = {"polygon": [[gap, 0.1], [0.4, 0.2], [gap, 0.4]]}
    regions = [box | {"source": 1}, wedge | {"source": 1}]
    sides = {"x_min": ends, "x_max": ends, "others": {"temperature": 0}}
    result = solve(domain={"x": [0, 1], "y": [0, 1]}, regions=regions, boundaries=sides, errors=False)
    assert -sum(flows(result).values()) == pytest.approx(0.7 * 0.2 + 0.3 * 0.4 / 2, rel=1e-6)
