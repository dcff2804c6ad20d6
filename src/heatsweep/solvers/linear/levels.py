"""One grid of a multigrid cycle, with its smoother, residual and transfers: by the kernels, or in NumPy.

The two forms make the same cycle. NumPy's needs no Numba, which takes longer to load than a small body takes to solve.
"""

import math
from dataclasses import replace

import numpy as np

from heatsweep.kernels import multigrid as kernels
from heatsweep.solvers.linear.coarsening import FIXED, Network, Transfer
from heatsweep.solvers.linear.lines import as_lines
from heatsweep.threads import ThreadPool

_RED = 0
_BLACK = 1
# What single precision bears: the ratio of a matrix's largest diagonal entry to its smallest, and their range.
_SINGLE_CONTRAST = 1e8
_SINGLE_RANGE = (1e-15, 1e15)


def precision_for(network: Network) -> type[np.floating]:
    """Choose the numbers of a cycle in NumPy, whose speed is that of the memory.

    A cycle only steers the iteration round it, which is in double precision. So single precision in the cycle costs
    the answer nothing, unless it cannot tell the weakest links from none.
    """
    diagonal = network.diagonal()
    is_free = (diagonal > 0) & (diagonal < FIXED)
    least, most = diagonal.min(where=is_free, initial=np.inf), diagonal.max(where=is_free, initial=0.0)
    is_mild = _SINGLE_RANGE[0] < least and most < min(_SINGLE_CONTRAST * least, _SINGLE_RANGE[1])
    return np.float32 if is_mild else np.float64


def _inverse_diagonal(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """Return a mask of the free nodes, and the reciprocal of the matrix's diagonal, which is zero at the others."""
    diagonal = network.diagonal()
    free = (diagonal > 0) & (diagonal < FIXED)
    inverse = np.divide(1, diagonal, out=diagonal, where=free)
    inverse *= free
    return free, inverse


def _in_3d(field: np.ndarray) -> np.ndarray:
    """View a field in three dimensions. A plate counts as planes of one row, since threads share out the planes."""
    return field if field.ndim == 3 else field[:, None, :]


class CompiledLevel:
    """One grid's matrix, its correction `x` to the heat rates `b`, and the transfers to the next coarser grid.

    All the levels share the numbered arrays of `scratch`, for what they hold only within one call. On a graded grid,
    whose levels shrink slowly, that saves a sixth of the memory.
    """

    def __init__(self, network: Network, threads: int, scratch: dict[int, np.ndarray]) -> None:
        self.scratch = scratch
        self.shape = network.diagonal_term.shape
        self.free, inverse = _inverse_diagonal(network)
        self.inverse = _in_3d(inverse)
        self.diagonal_term = _in_3d(network.diagonal_term)
        links = [_in_3d(np.ascontiguousarray(own)) for own in network.links]
        if len(links) == 2:
            links.insert(1, np.zeros((1, 1, 1)))
        self.links = tuple(links)
        self.zeros = np.zeros(self.shape[-1])
        self.x = np.zeros(self.diagonal_term.shape)
        self.spare = self._borrowed(0, self.shape)
        self.transfers: list[Transfer] = []
        self.between: list[np.ndarray] = []  # the field on the coarse side of each transfer
        self.pool = ThreadPool(threads, self.diagonal_term.size)

    def add_transfer(self, transfer: Transfer, coarse_shape: tuple[int, ...]) -> None:
        """Add the next step towards the coarser grid, which leaves fields of `coarse_shape`."""
        self.transfers.append(transfer)
        # Only the last must outlast the work of the coarser grids, whose heat rates it holds.
        self.between = [self._borrowed(number, later.shape) for number, later in enumerate(self.transfers[1:], 1)]
        self.between.append(_in_3d(np.zeros(coarse_shape)))

    def _borrowed(self, number: int, shape: tuple[int, ...]) -> np.ndarray:
        size = math.prod(shape)
        if len(self.scratch.get(number, ())) < size:
            self.scratch[number] = np.zeros(size)
        return _in_3d(self.scratch[number][:size].reshape(shape))

    def negated(self, x: np.ndarray) -> np.ndarray:
        """Return −A x."""
        field = x.reshape(self.x.shape)
        return self.residual(field, field, 0.0)

    def descend(self, b: np.ndarray, sweeps: int) -> np.ndarray:
        """Smooth A x = b from x = 0 by red–black sweeps, and return the residual on the next coarser grid."""
        self.b = b.reshape(self.x.shape)
        # From zero, the first sweep is a division. The second does not read the values that it replaces.
        np.multiply(self.b, self.inverse, out=self.x)
        for colour in ((_RED, _BLACK) * sweeps)[1:]:
            self.relax(colour, self.b)
        return self.restrict(self.residual(self.x, self.b))

    def ascend(self, correction: np.ndarray, sweeps: int) -> np.ndarray:
        """Add the next coarser grid's correction to x, smooth that by black–red sweeps, and return it."""
        self.correct(correction)
        for colour in (_BLACK, _RED) * sweeps:
            self.relax(colour, self.b)
        return self.x

    def relax(self, colour: int, b: np.ndarray) -> None:
        """Improve `x` by a Gauss–Seidel sweep over the nodes of one colour."""
        arrays = (self.x, b, self.links, self.inverse, self.zeros)
        self.pool.split(len(b), lambda _, first, last: kernels.relax(first, last, colour, *arrays))

    def residual(self, x: np.ndarray, b: np.ndarray, share: float = 1.0) -> np.ndarray:
        """Return share·b − A x. It is held in `spare`, which the next call overwrites."""
        arrays = (self.spare, x, b, share, self.links, self.diagonal_term, self.inverse, self.zeros)
        self.pool.split(len(x), lambda _, first, last: kernels.residual(first, last, *arrays))
        return self.spare

    def restrict(self, field: np.ndarray) -> np.ndarray:
        """Gather a field of heat rates onto the next coarser grid, one dimension at a time."""
        for transfer, coarse in zip(self.transfers, self.between, strict=True):
            kernels.restrict(*self._as_lines(transfer, coarse, field), transfer.places, self._weights(transfer))
            field = coarse
        return field

    def correct(self, coarse: np.ndarray) -> None:
        """Add the next coarser grid's correction to `x`."""
        fine_sides = [self.x, *self.between[:-1]]
        for transfer, field in zip(reversed(self.transfers), reversed(fine_sides), strict=True):
            source, target = self._as_lines(transfer, coarse, field)
            kept = 1.0 if field is self.x else 0.0
            kernels.interpolate(target, kept, source, transfer.places, self._weights(transfer))
            coarse = field

    @staticmethod
    def _as_lines(transfer: Transfer, *fields: np.ndarray) -> tuple[np.ndarray, ...]:
        outer, _, inner = as_lines(transfer.shape, transfer.dim)
        return tuple(field.reshape(outer, -1, inner) for field in fields)

    def _weights(self, transfer: Transfer) -> tuple[np.ndarray, ...]:
        return self._as_lines(transfer, *transfer.weights)


class NumpyLevel:
    """Does what `CompiledLevel` does, by operations on whole arrays.

    Fields are padded to an odd length along each dimension, and flattened. The red nodes are then those of even index,
    and each colour is kept in an array of its own, so that a sweep reads the other's in a few shifted slices.
    Sweeps and transfers are in numbers of `dtype`, and `negated` is in double precision.
    """

    def __init__(self, network: Network, dtype: type[np.floating]) -> None:
        self.dtype = dtype
        self.network = network
        self.shape = network.diagonal_term.shape
        self.free, inverse = _inverse_diagonal(network)
        self.transfers: list[Transfer] = []
        self.padded_shape = tuple(length | 1 for length in self.shape)
        self.strides = [math.prod(self.padded_shape[dim + 1 :]) for dim in range(len(self.shape))]
        self.links = [self._flat(own) for own in network.links]  # from each node to the next along a dimension
        self.inverse = [self._flat(inverse)[colour::2].astype(dtype) for colour in (_RED, _BLACK)]
        red = self.inverse[_RED]
        self.red_diagonal = np.divide(1, red, out=np.zeros_like(red), where=red > 0)

        margin = self.strides[0]  # of zeros, which stand for the neighbours beyond the grid
        with_margins = [np.zeros(own.size + 2 * margin, dtype) for own in self.inverse]
        self.x = [own[margin:-margin] for own in with_margins]
        # For each colour and direction, a view of the neighbours' x, and their weights in the nodes' own.
        self.neighbours: list[list[tuple[np.ndarray, np.ndarray]]] = [[], []]
        for stride, links in zip(self.strides, self.links, strict=True):
            for offset, conductance in ((stride, links), (-stride, np.roll(links, stride))):
                for colour, scale in enumerate(self.inverse):
                    beside = with_margins[1 - colour][margin + (colour + offset) // 2 :][: scale.size]
                    self.neighbours[colour].append((beside, conductance[colour::2].astype(dtype) * scale))

    def add_transfer(self, transfer: Transfer, coarse_shape: tuple[int, ...]) -> None:
        to_before, to_after = (weight.astype(self.dtype, copy=False) for weight in transfer.weights)
        self.transfers.append(replace(transfer, weights=(to_before, to_after)))

    def negated(self, x: np.ndarray) -> np.ndarray:
        x = x.reshape(self.shape)
        rate = self._flat(-self.network.diagonal_term * x)
        flat = self._flat(x)
        for stride, links in zip(self.strides, self.links, strict=True):
            flow = flat[stride:] - flat[:-stride]  # differences keep their digits at high contrasts
            flow *= links[:-stride]
            rate[:-stride] += flow
            rate[stride:] -= flow
        return np.where(self.free, self._field(rate), 0.0)

    def descend(self, b: np.ndarray, sweeps: int) -> np.ndarray:
        flat = self._flat(b.reshape(self.shape).astype(self.dtype, copy=False))
        self.scaled_b = [flat[colour::2] * scale for colour, scale in enumerate(self.inverse)]
        self.x[_RED][:] = self.scaled_b[_RED]
        for colour in ((_RED, _BLACK) * sweeps)[1:]:
            self._balance(colour, out=self.x[colour])
        # The black nodes are in balance now, and a red one is out by its diagonal times the change that is due to it.
        due = self._balance(_RED, out=np.empty_like(self.x[_RED]))
        due -= self.x[_RED]
        residual = np.zeros_like(flat)
        np.multiply(due, self.red_diagonal, out=residual[_RED::2])
        field = self._field(residual)
        for transfer in self.transfers:
            field = transfer.restricted(field)
        return field

    def ascend(self, correction: np.ndarray, sweeps: int) -> np.ndarray:
        correction = correction.astype(self.dtype, copy=False)
        for transfer in reversed(self.transfers):
            correction = transfer.interpolated(correction)
        flat = self._flat(correction)
        self.x[_RED] += flat[_RED::2]  # the black nodes are about to be replaced
        for colour in (_BLACK, _RED) * sweeps:
            self._balance(colour, out=self.x[colour])
        flat[_RED::2], flat[_BLACK::2] = self.x
        return self._field(flat)

    def _balance(self, colour: int, out: np.ndarray) -> np.ndarray:
        """Put in `out`, and return, the x at which the nodes of one colour balance: a Gauss–Seidel sweep of them."""
        total = self.scaled_b[colour]
        for beside, weight in self.neighbours[colour]:
            total = np.add(total, weight * beside, out=out)
        return out

    def _flat(self, field: np.ndarray) -> np.ndarray:
        """Pad a field, or its links along one dimension, with zeros, and flatten it."""
        if field.shape == self.padded_shape:
            return field.ravel()
        padded = np.zeros(self.padded_shape, field.dtype)
        padded[tuple(map(slice, field.shape))] = field
        return padded.ravel()

    def _field(self, flat: np.ndarray) -> np.ndarray:
        return flat.reshape(self.padded_shape)[tuple(map(slice, self.shape))]
