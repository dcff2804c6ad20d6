"""Seeded shapes in the unit square that overlap, touch, graze a side, cross one, or are tiny."""

import numpy as np
import shapely
from hard.shapes import circle

SQUARE = shapely.box(0, 0, 1, 1)


def random_shape(rng, earlier):
    """Half of all numbers are round, so that edges meet each other and the grid's nodes exactly."""

    def number(low, high):
        value = rng.uniform(low, high)
        return max(round(10 * value), low > 0) / 10 if rng.random() < 0.5 else value

    centre, size = np.array([number(0, 1), number(0, 1)]), number(0.03, 0.3)
    circles = [one["circle"] for one in earlier if "circle" in one]
    match rng.choice(["circle", "tiny", "grazing", "touching", "polygon", "polygon"]):
        case "polygon":
            count = rng.integers(3, 8)
            angles = 2 * np.pi * (np.arange(count) + rng.uniform(0, 0.45, count)) / count
            corners = centre + size * rng.uniform(0.4, 1.5, (count, 1)) * np.column_stack(
                [np.cos(angles), np.sin(angles)]
            )
            is_simple = (
                shapely.Polygon(corners.round(1)).is_valid
                and shapely.Polygon(corners.round(1)).intersection(SQUARE).area > 1e-3
            )
            return {"polygon": (corners.round(1) if is_simple and rng.random() < 0.5 else corners).tolist()}
        case "tiny":
            size = 10 ** rng.uniform(-4, -2)
        case "grazing":
            centre[rng.integers(2)] = size + rng.choice([0, 1e-9, -1e-6, 1e-4])
        case "touching" if circles:
            way = 0.5 - np.array(circles[-1]["centre"]) + 0.01
            centre = circles[-1]["centre"] + way / np.hypot(*way) * (circles[-1]["radius"] + rng.choice([-1, 1]) * size)
            centre = centre.clip(0, 1)
    return circle(size, centre.tolist())


def random_shapes(seed):
    rng, shapes = np.random.default_rng(seed), []
    for _ in range(rng.integers(2, 6)):
        shapes.append(random_shape(rng, shapes))
    return rng, shapes
