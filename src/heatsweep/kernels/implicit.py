"""Steps of a diagonally implicit Runge–Kutta method, for any system whose matrix is quick to factorise.

Each stage solves e − span·rate(e) = target by Newton's method in the enthalpy, so that no iterate can leap over a peak
of specific heat or a melting point. The matrix I − span·∂rate/∂e is diagonally dominant, and needs no pivoting.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray, uint64

from heatsweep.kernels.balance import (
    ORIGIN,
    Laws,
    Listed,
    PackedSystem,
    conduct_row,
    cubic_slope,
    exchange,
    find_potentials,
    link_end,
    read_data,
)
from heatsweep.kernels.compiling import kernel, subroutine
from heatsweep.kernels.elimination import Matrix, dot, factorise, substitute
from heatsweep.kernels.enclosures import wall_pull

# The rows of `Newton.work`.
WORK = range(8)
THETA = 0  # Kirchhoff's potential θ
TARGET = 1  # the right-hand side of the stage's equation
ITERATE = 2  # Newton's latest e
CHANGE = 3  # the residual, and then the correction that is solved from it
POTENTIAL_SLOPE = 4  # dθ/de
SLOPE = 5  # du/de
FACTORED = 6  # du/de as the matrix has it
ERROR = 7  # the estimate of the step's error

_SIMILAR = 0.05  # a matrix serves while the slopes are this near, and each change shrinks to this share


class Newton(NamedTuple):
    """The matrix, and the fields that a step works in. It has a row for each node, and then two for each reach."""

    matrix: Matrix
    places: ndarray  # of the nodes, among the rows
    diagonal: ndarray  # where each node's diagonal entry is, in `matrix.values`
    neighbours: ndarray  # (2, entries): each node of the stencil, and one that it conducts to
    weights: ndarray  # the stencil's, for those
    stencil_entries: ndarray  # and where they go in the matrix
    link_entries: ndarray  # (2, links): likewise for the pull of each listed link's two ends on the other
    wall_entries: ndarray  # and for each pair of distinct nodes of each enclosure
    # (entries, 5): a row and a column of `PackedCouplings.numbers`; the slot of the unknown that this derivative is of,
    # and of the one that it is by, or −1 for a stream's; and where it goes in the matrix
    coupling_entries: ndarray
    work: ndarray
    ordered: ndarray  # a field in the order of the matrix's rows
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
    for lump in range(stencil.of_row.size * nx, len(e)):
        rate[lump] = 0.0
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
    """Write the matrix I − span·∂rate/∂e: the identity, the stencil, and then the loads and listed links."""
    _, _, listed, _ = system
    values, diagonal, work = newton.matrix.values, newton.diagonal, newton.work
    for entry in range(uint64(len(values))):
        values[entry] = 0.0
    for node in range(uint64(work.shape[1])):
        work[FACTORED, node] = work[SLOPE, node]
    for node in range(uint64(len(diagonal))):
        values[diagonal[node]] = 1.0
    for entry in range(len(newton.weights)):
        node, other = newton.neighbours[0, entry], newton.neighbours[1, entry]
        weight = span * newton.weights[entry]
        values[diagonal[node]] += weight * work[POTENTIAL_SLOPE, node]
        values[newton.stencil_entries[entry]] -= weight * work[POTENTIAL_SLOPE, other]
    for slot in range(len(listed.nodes)):
        node = listed.nodes[slot]
        values[diagonal[node]] += span * listed.per_capacity[slot] * listed.conductance[slot] * work[SLOPE, node]
    for link in range(len(listed.ends)):
        for end in range(2):
            slot, far = listed.ends[link, 1 - end], listed.ends[link, end]
            if listed.per_capacity[slot] and listed.per_capacity[far]:
                _, slope = link_end(listed, link, end)
                pull = listed.conductances[link] * slope * work[SLOPE, listed.nodes[far]]
                values[newton.link_entries[end, link]] -= span * listed.per_capacity[slot] * pull
    _assemble_enclosures(listed, newton, span)
    for entry in range(len(newton.coupling_entries)):
        row, column, slot, far, place = newton.coupling_entries[entry]
        pull = listed.couplings.numbers[row, column]
        if slot >= 0:
            pull *= span * listed.per_capacity[slot]
        if far >= 0:
            pull *= work[SLOPE, listed.nodes[far]] if listed.per_capacity[far] else 0.0
        values[place] -= pull


@subroutine
def _assemble_enclosures(listed: Listed, newton: Newton, span: float) -> None:
    """Write the entries that join the walls of each enclosure. Those on the diagonal came with the loads'."""
    starts, slots = listed.enclosures.starts, listed.enclosures.slots
    entry = pair = 0
    for number in range(len(starts) - 1):
        for node in range(starts[number], starts[number + 1]):
            for other in range(starts[number], starts[number + 1]):
                if other != node:
                    if listed.per_capacity[slots[other]]:
                        slope = newton.work[SLOPE, listed.nodes[slots[other]]]
                        pull = wall_pull(listed.enclosures, entry, node, other) * slope
                        newton.matrix.values[newton.wall_entries[pair]] -= (
                            span * listed.per_capacity[slots[node]] * pull
                        )
                    pair += 1
                entry += 1


@subroutine
def _substitute(newton: Newton, field: ndarray) -> None:
    """Solve with the factors, in place."""
    x = newton.ordered
    for further in range(len(field), len(x)):
        x[uint64(newton.places[further])] = 0.0
    for node in range(uint64(len(field))):
        x[uint64(newton.places[node])] = field[node]
    substitute(newton.matrix, x)
    for node in range(uint64(len(field))):
        field[node] = x[uint64(newton.places[node])]


@subroutine
def _find_residual(system: PackedSystem, work: ndarray, span: float) -> tuple[float, float, float]:
    """Set CHANGE to target − e + span·rate(e) at the iterate. Returns its largest size, and what `_evaluate` does."""
    e, residual, target = work[ITERATE], work[CHANGE], work[TARGET]
    supply, decay = _evaluate(system, e, work[THETA], residual)
    largest = total = 0.0
    for node in range(uint64(len(e))):
        residual[node] = target[node] - e[node] + span * residual[node]
        largest = max(largest, abs(residual[node]) * max(1.0, work[SLOPE, node]))
        total += residual[node]
    return largest + 0 * total, supply, decay  # a sum, unlike a maximum, keeps a NaN


@subroutine
def _solve_stage(
    system: PackedSystem,
    newton: Newton,
    span: float,
    tolerance: float,
    negligible: float,
    most: int,
    is_factored: bool,
) -> tuple[int, float, float]:
    """Solve one stage by Newton's method, starting from ITERATE and leaving the result there.

    It ends with a change within the `tolerance`; or with a residual that is `negligible`, since the next change
    would be of that size or less. `is_factored` says that the matrix holds factors that may still serve.

    Returns the number of iterations, and what `_evaluate` does at the result. The number is −1 if `most` are too few,
    and CHANGE then shows where.
    """
    work = newton.work
    e, change = work[ITERATE], work[CHANGE]
    before = np.inf
    _find_residual(system, work, span)
    for iteration in range(1, most + 1):
        if not (_find_slopes(system[0], work) and is_factored):
            _assemble(system, newton, span)
            if not factorise(newton.matrix):  # a disturbance would grow
                break
        _substitute(newton, change)
        moved = size = total = 0.0
        for node in range(uint64(len(e))):
            e[node] += change[node]
            moved = max(moved, abs(change[node]) * max(1.0, work[SLOPE, node]))
            size = max(size, abs(e[node]))
            total += abs(change[node])  # which, unlike a maximum, keeps a NaN
        if not total < 1e20:
            break
        residual, supply, decay = _find_residual(system, work, span)
        if moved <= max(tolerance, 1e-13 * size) or residual <= negligible:
            return iteration, supply, decay
        is_factored = moved <= _SIMILAR * before
        before = moved
    return -1, 0.0, 0.0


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
    is_adaptive = len(tableau) > last + 1
    # As much as a last change of the tolerance may leave. Fixed steps are so many that it would add up.
    negligible = _SIMILAR * tolerance if is_adaptive else 0.0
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
            if stage > 1:  # the guess goes on along the line through the step's first field and the last stage's
                reach = tableau[stage].sum() / tableau[stage - 1].sum()
                for node in range(uint64(len(e))):
                    iterate[node] = e[node] + reach * (iterate[node] - e[node])
            count, supplies[stage], decay = _solve_stage(system, newton, span, tolerance, negligible, most, stage > 1)
            if count < 0:
                return step, iterations, supplied
            iterations += count
            # From the stage's own equation, since the rate of a stiff system magnifies round-off.
            for node in range(uint64(len(e))):
                rates[stage, node] = (iterate[node] - target[node]) / span
        for node in range(uint64(len(e))):
            e[node] = iterate[node]
            work[ERROR, node] = 0.0
        supplied += dt * dot(tableau[last], supplies, last + 1)
        if is_adaptive:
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
