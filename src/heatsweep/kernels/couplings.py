"""The heat that formulas pass between pairs of unknowns, that streams pass along, and that moving material carries.

`system/terms/` has the equations, in `transfers.py`, `stream.py` and `advection.py`. Everything here refers to an
unknown by its slot among the listed ones.
"""

import math
from typing import NamedTuple

from numpy import ndarray

from heatsweep.kernels.compiling import subroutine
from heatsweep.kernels.formulas import run

# The columns of `PackedCouplings.entries`.
FIRST = 0  # the taker, the wall, or the node upstream
SECOND = 1  # the giver; the wall again; or the node downstream
RESULT = 2  # where in memory the entry's formula leaves its value

# The columns of `PackedCouplings.numbers`. The first three are derivatives, for the matrix of an implicit step.
NUMBERS = range(6)
ON_FIRST = 0  # of the first's heat rate by the second's temperature. Of a wall, that is the θ̄ of its reach
ON_SECOND = 1  # and the other way round
ON_OUTLET = 2  # of a reach's outlet, by a wall's temperature
WEIGHT = 3
VALUE = 4  # weight·formula
NUDGED = 5  # the same, with the first a little warmer

# The columns of `PackedCouplings.reaches`.
END = 0  # of its walls, in `by_reach`
INLET = 1  # where in memory the inlet's temperature is, if the reach is the first of its stream; and otherwise −1
CAPACITY_RATE = 2  # and where ṁ·c is

ALIKE = 1e-7  # of their size: between temperatures this near, P comes from the properties and not their integrals
SMALL_PECLET = 1e-3  # below this B(P) has its series
LARGE_PECLET = 500.0  # and from here on it is as good as zero
_NUDGE = 1e-6  # of a temperature


class PackedCouplings(NamedTuple):
    """The `entries` are first the pairs, then the streams' walls, and last the links.

    memory[0] is t. Then come the temperatures of the first of each pair and wall, and then those of the second.
    """

    entries: ndarray
    numbers: ndarray  # a row for each entry, and then for each reach: what its θ̄ and its outlet keep of its inlet
    pairs: int
    by_reach: ndarray  # the numbers of the pairs' entries, and then of the walls' in the order of their reaches
    reaches: ndarray
    links: ndarray  # (links, functions, 2): the flow and the conductance, for each of `Listed.integrals`
    program: ndarray
    memory: ndarray


@subroutine
def _evaluate(couplings: PackedCouplings, u: ndarray, nudged: int, column: int) -> None:
    """Fill in a column with weight·formula, when one end of each pair or wall is `nudged`; or with −1, none."""
    entries, memory = couplings.entries, couplings.memory
    count = len(entries) - len(couplings.links)
    for end in range(2):
        for entry in range(count):
            own = u[entries[entry, end]]
            memory[1 + end * count + entry] = own + _NUDGE * (1 + abs(own)) if end == nudged else own
    run(couplings.program, memory)
    for entry in range(count):
        couplings.numbers[entry, column] = couplings.numbers[entry, WEIGHT] * memory[entries[entry, RESULT]]


@subroutine
def pass_by_formulas(
    couplings: PackedCouplings, t: float, u: ndarray, gained: ndarray, conductance: ndarray, with_slopes: bool
) -> None:
    """Add what the pairs and the streams pass to `gained`; and `with_slopes`, to minus its diagonal derivative."""
    entries, numbers = couplings.entries, couplings.numbers
    couplings.memory[0] = t
    for nudged, column in ((FIRST, NUDGED), (SECOND, ON_FIRST), (-1, VALUE)):
        if nudged < 0 or (with_slopes and (nudged == FIRST or couplings.pairs > 0)):
            _evaluate(couplings, u, nudged, column)

    for pair in range(couplings.pairs):
        first, second = entries[pair, FIRST], entries[pair, SECOND]
        passed = numbers[pair, VALUE]
        gained[first] += passed
        gained[second] -= passed
        if with_slopes:
            numbers[pair, ON_FIRST] = (numbers[pair, ON_FIRST] - passed) / (_NUDGE * (1 + abs(u[second])))
            numbers[pair, ON_SECOND] = (passed - numbers[pair, NUDGED]) / (_NUDGE * (1 + abs(u[first])))
            conductance[first] += numbers[pair, ON_SECOND]
            conductance[second] += numbers[pair, ON_FIRST]
    _follow_streams(couplings, u, gained, conductance, with_slopes)


@subroutine
def _follow_streams(
    couplings: PackedCouplings, u: ndarray, gained: ndarray, conductance: ndarray, with_slopes: bool
) -> None:
    """A wall's formula gives its h·A."""
    entries, numbers, reaches = couplings.entries, couplings.numbers, couplings.reaches
    start = couplings.pairs
    entering = 0.0
    for reach in range(len(reaches)):
        if reaches[reach, INLET] >= 0:
            entering = couplings.memory[reaches[reach, INLET]]
        walls = couplings.by_reach[start : reaches[reach, END]]
        total = moment = 0.0
        for wall in walls:
            total += numbers[wall, VALUE]
            moment += numbers[wall, VALUE] * (u[entries[wall, FIRST]] - entering)
        effectiveness, memory, excess = 0.0, 1.0, 0.0  # the last is T̄ − θ
        if total != 0:
            units = total / couplings.memory[reaches[reach, CAPACITY_RATE]]
            effectiveness = -math.expm1(-units)
            memory, excess = effectiveness / units, moment / total
        mean = entering + (1 - memory) * excess

        for wall in walls:
            slot, film = entries[wall, FIRST], numbers[wall, VALUE]
            gained[slot] += film * (mean - u[slot])
            if with_slopes:
                slope = film + (numbers[wall, NUDGED] - film) / (_NUDGE * (1 + abs(u[slot]))) * (u[slot] - mean)
                share = slope / total if total != 0 else 0.0
                conductance[slot] += slope
                numbers[wall, ON_FIRST] = film
                numbers[wall, ON_SECOND] = (1 - memory) * share
                numbers[wall, ON_OUTLET] = effectiveness * share
        numbers[len(entries) + reach, ON_FIRST] = memory
        numbers[len(entries) + reach, ON_SECOND] = 1 - effectiveness
        entering += effectiveness * excess
        start = reaches[reach, END]


@subroutine
def potential(integrals: ndarray, intervals: ndarray, function: int, slot: int, u: float) -> tuple[float, float]:
    """Return the integral of one of `Listed.integrals` at a slot whose temperature is u, and its slope there."""
    if not len(intervals):
        return u, 1.0
    start, base, a, b, c = integrals[function, intervals[slot]]
    s = u - start
    return base + s * (a + s * (b + s * c)), a + s * (2 * b + 3 * s * c)


@subroutine
def carry(
    couplings: PackedCouplings,
    integrals: ndarray,
    intervals: ndarray,
    u: ndarray,
    gained: ndarray,
    conductance: ndarray,
) -> None:
    """Add what moving material carries to `gained`, and to minus its diagonal derivative."""
    entries, links = couplings.entries, couplings.links
    for link in range(len(links)):
        entry = len(entries) - len(links) + link
        up, down = entries[entry, FIRST], entries[entry, SECOND]
        carried = conducted = capacity_up = capacity_down = conductance_up = conductance_down = 0.0
        for function in range(links.shape[1]):
            flow, weight = links[link, function, 0], links[link, function, 1]
            at_up, slope_up = potential(integrals, intervals, function, up, u[up])
            at_down, slope_down = potential(integrals, intervals, function, down, u[down])
            carried += flow * (at_up - at_down)
            conducted += weight * (at_up - at_down)
            capacity_up += flow * slope_up
            capacity_down += flow * slope_down
            conductance_up += weight * slope_up
            conductance_down += weight * slope_down

        are_alike = abs(u[up] - u[down]) <= ALIKE * (1 + abs(u[up]))
        peclet = capacity_up / conductance_up if are_alike else carried / conducted
        peclet = max(peclet, -LARGE_PECLET) if peclet < LARGE_PECLET else LARGE_PECLET
        if abs(peclet) < SMALL_PECLET:
            value, slope = 1 - peclet / 2 + peclet * peclet / 12, peclet / 6 - 0.5
        else:
            value = peclet / math.expm1(peclet)
            slope = value * (1 - value - peclet) / peclet

        further = conducted * (value - 1)
        gained[up] -= further
        gained[down] += carried + further
        by_conduction = value - peclet * slope - 1
        by_up = slope * capacity_up + by_conduction * conductance_up
        by_down = slope * capacity_down + by_conduction * conductance_down
        conductance[up] += by_up
        conductance[down] += by_down + capacity_down
        couplings.numbers[entry, ON_FIRST] = by_down
        couplings.numbers[entry, ON_SECOND] = by_up + capacity_up
