"""Arithmetic on arrays of vectors in the plane, whose last dimension holds the two components."""

from typing import Any

import numpy as np


def cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The cross product, which is positive where `second` points to the left of `first`."""
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first[..., 0] * second[..., 0] + first[..., 1] * second[..., 1]


def turned(vectors: np.ndarray) -> np.ndarray:
    """The vectors after a quarter turn anticlockwise."""
    return np.stack([-vectors[..., 1], vectors[..., 0]], axis=-1)


def as_complex(vectors: np.ndarray) -> np.ndarray:
    return vectors[..., 0] + 1j * vectors[..., 1]


def stretched(x: Any, y: Any, stretch: Any) -> tuple[Any, Any]:
    """Return a vector's two parts in the plane where a material of this `stretch` conducts alike in all directions."""
    return x + stretch.imag * y, stretch.real * y
