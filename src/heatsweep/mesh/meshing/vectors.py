"""Arithmetic on arrays of vectors in the plane, whose last dimension holds the two components."""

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
