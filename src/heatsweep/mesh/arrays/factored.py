"""Arrays that are kept as products, so that a uniform body's coefficients take next to no memory."""

import math
from functools import cached_property, reduce

import numpy as np

from heatsweep.mesh.arrays.indexing import Index, gather


class Factored:
    """The product of `core` and all the `weights`, which broadcast together.

    Each weight runs along one dimension, as the widths of a tensor grid's cells do. The core spans only the dimensions
    in which the body varies, and is one number if it is uniform.
    """

    def __init__(self, core: np.ndarray, weights: list[np.ndarray]) -> None:
        self.core = core
        self.weights = weights

    def multiplied(self) -> np.ndarray:
        """Return the product as a new array, which the caller may change."""
        return reduce(np.multiply, self.weights, self.core) if self.weights else self.core.copy()

    @cached_property
    def full(self) -> np.ndarray:
        """The product, which is kept. The caller must not change it."""
        return self.multiplied() if self.weights else self.core

    def at(self, index: Index) -> np.ndarray:
        """Return `full[index]`, without making `full`."""
        return reduce(np.multiply, (gather(factor, index) for factor in (self.core, *self.weights)))

    @cached_property
    def sum(self) -> float:
        """The sum of the product's entries."""
        if self.core.size > 1:
            return float(self.full.sum())
        return float(self.core.item() * math.prod(map(np.sum, self.weights)))

    def total(self, field: np.ndarray) -> float:
        """Return the sum of the product's entries, each times that of `field`."""
        if self.core.size > 1:
            return float(np.vdot(self.full, field))
        for weight in reversed(self.weights):
            field = field @ weight.ravel()
        return float(field * self.core.item())


def added(pieces: list[Factored]) -> Factored:
    """Add up amounts on one grid. If their cores have one shape, their weights are the same and stay factors."""
    if len({piece.core.shape for piece in pieces}) == 1:
        return Factored(reduce(np.add, (piece.core for piece in pieces)), pieces[0].weights)
    return Factored(reduce(np.add, (piece.multiplied() for piece in pieces)), [])
