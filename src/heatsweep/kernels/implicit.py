"""Steps of a diagonally implicit Runge–Kutta method, for any system whose matrix has a narrow band.

Each stage solves e − span·rate(e) = target by Newton's method in the enthalpy, so that no iterate can leap over a peak
of specific heat or a melting point. The matrix I − span·∂rate/∂e is diagonally dominant, and needs no pivoting.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray, uint64

from heatsweep.kernels.balance import (
    ORIGIN,
    Laws,
    PackedSystem,
    conduct_row,
    cubic_slope,
    exchange,
    find_potentials,
    link_end,
    read_data,
)
from heatsweep.kernels.compiling import kernel, subroutine

# The rows of `Newton.work`.
WORK = range(9)
THETA = 0  # Kirchhoff's potential θ
TARGET = 1  # the right-hand side of the stage's equation
ITERATE = 2  # Newton's latest e
CHANGE = 3  # the residual, and then the correction that is solved from it
ORDERED = 4  # a field in the order of the matrix's rows
POTENTIAL_SLOPE = 5  # dθ/de
SLOPE = 6  # du/de
FACTORED = 7  # du/de as the matrix has it
ERROR = 8  # the estimate of the step's error

_SIMILAR = 0.05  # a matrix serves while the slopes are this near, and each change shrinks to this share


class Newton(NamedTuple):
    """The matrix, and the fields that a step works in."""

    band: ndarray  # (nodes, 2·width + 1): a row's entries, with the diagonal in the middle
    places: ndarray  # of the nodes, among the rows
    neighbours: ndarray  # (2, entries): each node of the stencil, and one that it conducts to
    weights: ndarray  # the stencil's, for those
    work: ndarray
    rates: ndarray  # (stages, nodes)
    supplies: ndarray  # the heat rate into the listed nodes at each stage


@subroutine
def _evaluate(system: PackedSystem, e: ndarray, theta: ndarray, rate: ndarray) -> tuple[float, float]:
    """Set `rate` to de/dt. Returns the heat rate into the listed nodes, and the stencil's fastest decay rate."""
    laws, stencil, listed, loads = system
    nx = stencil.patterns.shape[2]
    decay = 0.0
    if len(laws.pieces):
        decay = find_potentials(laws, e, theta, 0, len(e))
    else:
        theta = e
    for row in range(stencil.of_row.size):
        conduct_row(stencil, theta, row, rate[row * nx :], 0.0, theta, 1.0)
    supply = exchange(laws, listed, loads, e, len(e) > 0)
    for slot in range(len(listed.nodes)):
        rate[listed.nodes[slot]] += listed.per_capacity[slot] * listed.gained[slot]
    return supply, decay


@subroutine
def _find_slopes(laws: Laws, work: ndarray) -> bool:
    """Fill in dθ/de and du/de at the iterate, and return whether du/de is still near that of the matrix."""
    are_near = True
    for node in range(uint64(len(laws.pieces))):
        piece = laws.pieces[node]
        s = work[ITERATE, node] - laws.potentials[piece, ORIGIN]
        work[POTENTIAL_SLOPE, node] = cubic_slope(laws.potentials, piece, s)
        work[SLOPE, node] = cubic_slope(laws.temperatures, piece, s)
        are_near &= abs(work[SLOPE, node] - work[FACTORED, node]) <= _SIMILAR * work[SLOPE, node]
    return are_near


@subroutine
def _assemble(system: PackedSystem, newton: Newton, span: float) -> None:
    """Write I − span·∂rate/∂e into the band: the identity, the stencil, and then the loads and listed links."""
    _, _, listed, _ = system
    band, places, work = newton.band, newton.places, newton.work
    width = band.shape[1] // 2
    for row in range(uint64(len(band))):
        work[FACTORED, row] = work[SLOPE, row]
        for column in range(uint64(band.shape[1])):
            band[row, column] = 0.0
        band[row, width] = 1.0
    for entry in range(len(newton.weights)):
        node, other = newton.neighbours[0, entry], newton.neighbours[1, entry]
        weight = span * newton.weights[entry]
        band[places[node], width] += weight * work[POTENTIAL_SLOPE, node]
        band[places[node], width + places[other] - places[node]] -= weight * work[POTENTIAL_SLOPE, other]
    for slot in range(len(listed.nodes)):
        node = listed.nodes[slot]
        decay = span * listed.per_capacity[slot] * listed.conductance[slot]
        band[places[node], width] += decay * work[SLOPE, node]
    for link in range(len(listed.ends)):
        for end in range(2):
            slot, far = listed.ends[link, 1 - end], listed.ends[link, end]
            if listed.per_capacity[slot] and listed.per_capacity[far]:
                row = places[listed.nodes[slot]]
                other = listed.nodes[far]
                _, slope = link_end(listed, link, end)
                pull = listed.conductances[link] * slope * work[SLOPE, other]
                band[row, width + places[other] - row] -= span * listed.per_capacity[slot] * pull


@subroutine
def _factorise(band: ndarray) -> bool:
    """Replace the band by its LU factors, with the pivots as reciprocals.

    Returns False at a pivot that is not positive, which shows that a disturbance would grow.
    """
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
def _substitute(newton: Newton, field: ndarray) -> None:
    """Solve with the factors, in place."""
    band = newton.band
    x = newton.work[ORDERED]
    count = len(band)
    width = band.shape[1] // 2
    for node in range(uint64(count)):
        x[uint64(newton.places[node])] = field[node]
    for row in range(1, count):
        reach = min(width, row)
        x[row] -= _dot(band[row, width - reach :], x[row - reach :], reach)
    for row in range(count - 1, -1, -1):
        reach = min(width, count - 1 - row)
        x[row] = (x[row] - _dot(band[row, width + 1 :], x[row + 1 :], reach)) * band[row, width]
    for node in range(uint64(count)):
        field[node] = x[uint64(newton.places[node])]


@subroutine
def _dot(a: ndarray, b: ndarray, count: int) -> float:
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


@subroutine
def _solve_stage(
    system: PackedSystem, newton: Newton, span: float, tolerance: float, most: int, is_factored: bool
) -> int:
    """Solve one stage by Newton's method, starting from ITERATE and leaving the result there.

    `is_factored` says that the band holds factors that may still serve. Returns the number of
    iterations, or −1 if `most` do not reach the tolerance. CHANGE then holds the size of the last
    correction, in degrees.
    """
    work = newton.work
    e, change, target = work[ITERATE], work[CHANGE], work[TARGET]
    before = np.inf
    for iteration in range(1, most + 1):
        _evaluate(system, e, work[THETA], change)
        if not (_find_slopes(system[0], work) and is_factored):
            _assemble(system, newton, span)
            if not _factorise(newton.band):
                break
        for node in range(uint64(len(e))):
            change[node] = target[node] - e[node] + span * change[node]
        _substitute(newton, change)
        moved = size = total = 0.0
        for node in range(uint64(len(e))):
            e[node] += change[node]
            change[node] = abs(change[node]) * max(1.0, work[SLOPE, node])
            moved = max(moved, change[node])
            size = max(size, abs(e[node]))
            total += change[node]  # which, unlike a maximum, keeps a NaN
        if not total < 1e20:
            break
        if moved <= max(tolerance, 1e-13 * size):
            return iteration
        is_factored = moved <= _SIMILAR * before
        before = moved
    return -1


@kernel
def take_steps(
    system: PackedSystem,
    newton: Newton,
    tableau: ndarray,
    times: ndarray,
    dt: float,
    e: ndarray,
    tolerance: float,
    most: int,
) -> tuple[int, int, float]:
    """Advance `e` in place by steps of `dt`. `times` is (steps, stages), and says when each stage reads the data.

    `tableau` has Butcher's row for each stage, of which the first is explicit and the last is the
    result. A further row, if there is one, holds the weights of the error, which is left in ERROR.
    `tolerance` and `most` bound each stage's Newton iteration.

    It stops before a step that fails, and after one that reaches a temperature at which a property
    makes no sense. Returns the steps taken, their iterations, and the heat that the listed nodes got.
    """
    _, _, listed, loads = system
    work, rates, supplies = newton.work, newton.rates, newton.supplies
    iterate, target = work[ITERATE], work[TARGET]
    last = len(rates) - 1
    span = dt * tableau[last, last]
    iterations = 0
    supplied = 0.0
    decay = 0.0
    for step in range(len(times)):
        for node in range(uint64(len(e))):
            iterate[node] = e[node]
        read_data(listed, loads, times[step, 0])
        supplies[0], _ = _evaluate(system, e, work[THETA], rates[0])
        for stage in range(1, last + 1):
            for node in range(uint64(len(e))):
                target[node] = e[node]
            _add_rates(target, rates[:stage], tableau[stage], dt)
            read_data(listed, loads, times[step, stage])
            count = _solve_stage(system, newton, span, tolerance, most, stage > 1)
            if count < 0:
                return step, iterations, supplied
            iterations += count
            supplies[stage], decay = _evaluate(system, iterate, work[THETA], rates[stage])
            # From the stage's own equation, since the rate of a stiff system magnifies round-off.
            for node in range(uint64(len(e))):
                rates[stage, node] = (iterate[node] - target[node]) / span
        for node in range(uint64(len(e))):
            e[node] = iterate[node]
            work[ERROR, node] = 0.0
        supplied += dt * _dot(tableau[last], supplies, last + 1)
        if len(tableau) > last + 1:
            _add_rates(work[ERROR], rates, tableau[last + 1], dt)
            _substitute(newton, work[ERROR])  # which damps its stiff part
        if decay == np.inf:
            return step + 1, iterations, supplied
    return len(times), iterations, supplied


@subroutine
def _add_rates(field: ndarray, rates: ndarray, weights: ndarray, dt: float) -> None:
    """Add dt·Σⱼ weights[j]·rates[j] to the field."""
    for stage in range(len(rates)):
        weight = dt * weights[stage]
        for node in range(uint64(len(field))):
            field[node] += weight * rates[stage, node]
