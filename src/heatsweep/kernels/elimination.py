"""Gaussian elimination without pivoting, within a band or within a sparse pattern that already holds its fill.

A band is stored row by row, with the diagonal in the middle of each. A sparse matrix has its diagonal first. Then come
the entries below that, column by column, each followed by its mirror image above the diagonal.
"""

from typing import NamedTuple

from numpy import ndarray, uint64

from heatsweep.kernels.compiling import inlined, subroutine

ONE = uint64(1)
TWO = uint64(2)
THREE = uint64(3)
FOUR = uint64(4)


class Matrix(NamedTuple):
    """A matrix, or its LU factors with the pivots as reciprocals. The last five arrays are empty for a band."""

    values: ndarray
    band: ndarray  # the same memory, as (rows, 2·width + 1); or empty, if the matrix is sparse
    rows: ndarray  # of each entry below the diagonal
    column_starts: ndarray  # among those entries, and the end of the last column
    # (entries, 3): the same entries in the order of their rows. Each has the end of its column, and the number of those
    # from it onward whose columns have the same rows below them (a supernode).
    by_row: ndarray
    row_starts: ndarray  # in `by_row`
    column: ndarray  # work space, for two whole columns, each with its mirror image


@subroutine
def factorise(matrix: Matrix) -> bool:
    """Replace a matrix by its factors. Returns False at a pivot that is not positive."""
    return _factorise_band(matrix.band) if len(matrix.band) else _factorise_sparse(matrix)


@subroutine
def substitute(matrix: Matrix, x: ndarray) -> None:
    """Solve with the factors, in place."""
    if len(matrix.band):
        _substitute_band(matrix.band, x)
    else:
        _substitute_sparse(matrix, x)


@subroutine
def _factorise_sparse(matrix: Matrix) -> bool:
    """Work out each column of L, and the row of U that mirrors it, from the columns before (left-looking LU)."""
    rows, starts, by_row, column = matrix.rows, matrix.column_starts, matrix.by_row, matrix.column
    count = len(starts) - 1
    pivots, pairs, sums = matrix.values, matrix.values[count:], column[2 * count :]
    for j in range(count):
        for entry in range(uint64(starts[j]), uint64(starts[j + 1])):
            column[TWO * rows[entry]] = pairs[TWO * entry]
            column[TWO * rows[entry] + ONE] = pairs[TWO * entry + ONE]
        pivot = pivots[j]
        place = uint64(matrix.row_starts[j])
        while place < matrix.row_starts[j + 1]:
            if by_row[place, 2] < FOUR:
                pivot -= _subtract_column(pairs, rows, by_row, place, column)
                place += ONE
            else:
                width = uint64(by_row[place, 2]) // FOUR * FOUR
                pivot -= _subtract_supernode(pairs, rows, by_row, place, width, column, sums)
                place += width
        if not pivot > 0:
            return False
        pivots[j] = 1 / pivot
        for entry in range(uint64(starts[j]), uint64(starts[j + 1])):
            pairs[TWO * entry] = column[TWO * rows[entry]] * pivots[j]
            pairs[TWO * entry + ONE] = column[TWO * rows[entry] + ONE]
    return True


@inlined
def _subtract_column(pairs: ndarray, rows: ndarray, by_row: ndarray, place: int, column: ndarray) -> float:
    """Take from `column` what the earlier column of one entry in its row adds to it. Returns that for the pivot."""
    own, end = uint64(by_row[place, 0]), uint64(by_row[place, 1])
    lower, upper = pairs[TWO * own], pairs[TWO * own + ONE]
    for entry in range(own + ONE, end):
        at = TWO * rows[entry]
        below = column[at] - pairs[TWO * entry] * upper
        beside = column[at + ONE] - pairs[TWO * entry + ONE] * lower
        column[at], column[at + ONE] = below, beside
    return lower * upper


@inlined
def _subtract_supernode(
    pairs: ndarray, rows: ndarray, by_row: ndarray, place: int, width: int, column: ndarray, sums: ndarray
) -> float:
    """Do what `_subtract_column` does for `width` columns that have the same rows, a multiple of four.

    They are first added up in `sums`, whose entries lie side by side, so that the loop is vectorised.
    """
    own = uint64(by_row[place, 0])
    length = uint64(by_row[place, 1]) - own
    for entry in range(TWO * length):
        sums[entry] = 0.0
    for first in range(place, place + width, FOUR):
        a, b = pairs[TWO * by_row[first, 0] :], pairs[TWO * by_row[first + ONE, 0] :]
        c, d = pairs[TWO * by_row[first + TWO, 0] :], pairs[TWO * by_row[first + THREE, 0] :]
        lower, upper = (a[0], b[0], c[0], d[0]), (a[1], b[1], c[1], d[1])
        for down in range(length):
            i, mirror = TWO * down, TWO * down + ONE
            sums[i] += _dot_of_four((a[i], b[i], c[i], d[i]), upper)
            sums[mirror] += _dot_of_four((a[mirror], b[mirror], c[mirror], d[mirror]), lower)
    for down in range(ONE, length):
        at = TWO * rows[own + down]
        column[at] -= sums[TWO * down]
        column[at + ONE] -= sums[TWO * down + ONE]
    return sums[0]


@inlined
def _dot_of_four(a: tuple[float, ...], b: tuple[float, ...]) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@subroutine
def _substitute_sparse(matrix: Matrix, x: ndarray) -> None:
    rows, starts = matrix.rows, matrix.column_starts
    count = len(starts) - 1
    pivots, pairs = matrix.values, matrix.values[count:]
    for j in range(count):
        known = x[j]
        for entry in range(uint64(starts[j]), uint64(starts[j + 1])):
            x[rows[entry]] -= pairs[TWO * entry] * known
    for j in range(count - 1, -1, -1):
        rest = x[j]
        # The unknown that was found last comes last, so that the sum need not wait for it.
        for back in range(uint64(starts[j + 1] - starts[j])):
            last = uint64(starts[j + 1]) - ONE - back
            rest -= pairs[TWO * last + ONE] * x[rows[last]]
        x[j] = rest * pivots[j]


@subroutine
def _factorise_band(band: ndarray) -> bool:
    count = len(band)
    width = band.shape[1] // 2
    for pivot in range(count):
        if not band[pivot, width] > 0:
            return False
        band[pivot, width] = 1 / band[pivot, width]
        upper = band[pivot, width + 1 :]
        for below in range(1, min(width, count - 1 - pivot) + 1):
            row = band[pivot + below, width - below :]
            multiple = row[0] * band[pivot, width]
            row[0] = multiple
            rest = row[1:]
            for i in range(uint64(width if multiple else 0)):
                rest[i] -= multiple * upper[i]
    return True


@subroutine
def _substitute_band(band: ndarray, x: ndarray) -> None:
    count = len(band)
    width = band.shape[1] // 2
    for row in range(1, count):
        reach = min(width, row)
        x[row] -= dot(band[row, width - reach :], x[row - reach :], reach)
    for row in range(count - 1, -1, -1):
        reach = min(width, count - 1 - row)
        x[row] = (x[row] - dot(band[row, width + 1 :], x[row + 1 :], reach)) * band[row, width]


@subroutine
def dot(a: ndarray, b: ndarray, count: int) -> float:
    """Return a[:count] @ b[:count]. It keeps four running sums, which the processor can add side by side."""
    first = second = third = fourth = 0.0
    whole = uint64(count - count % 4)
    for i in range(uint64(0), whole, uint64(4)):
        first += a[i] * b[i]
        second += a[i + uint64(1)] * b[i + uint64(1)]
        third += a[i + uint64(2)] * b[i + uint64(2)]
        fourth += a[i + uint64(3)] * b[i + uint64(3)]
    rest = (first + second) + (third + fourth)
    for i in range(whole, uint64(count)):
        rest += a[i] * b[i]
    return rest
