"""Indexes into fields.

A field's array has the axes in reverse, (z, y, x). So a dimension of an array is called `dim`, and a named direction
is called an `axis`.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

Index = tuple[np.ndarray, ...]  # some nodes, by their position along each dimension


def lower(dim: int) -> tuple[slice, ...]:
    """Index all but the last entry along `dim`."""
    return (slice(None),) * dim + (slice(None, -1),)


def upper(dim: int) -> tuple[slice, ...]:
    """Index all but the first entry along `dim`."""
    return (slice(None),) * dim + (slice(1, None),)


def planes_at(dim: int, numbers: np.ndarray) -> tuple[slice | np.ndarray, ...]:
    """Index the planes across `dim` that have these numbers."""
    return (*[slice(None)] * dim, numbers)


def gather(array: np.ndarray, index: Index) -> np.ndarray:
    """Return `array[index]` as if `array` had been broadcast to the full shape. An array of one number gives that."""
    is_along_one_dimension = array.size > 1 and array.size in array.shape
    if is_along_one_dimension:
        return array.ravel().take(index[array.shape.index(array.size)])
    return array[tuple(along if size > 1 else 0 for along, size in zip(index, array.shape, strict=True))]


def block_round(index: Iterable[Any], reach: int) -> tuple[slice, ...]:
    """Index the entries that lie within `reach` of one along each dimension."""
    return tuple(slice(max(0, at - reach), at + reach + 1) for at in index)
