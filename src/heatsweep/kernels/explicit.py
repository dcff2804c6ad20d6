"""Explicit stages of any system. Forward Euler and the Runge–Kutta–Legendre method are both tables of them.

A stage is a row of the columns below. From the latest field y, the one before it, and the step's first
field and rate, it makes

    first + LATEST·(y − first) + BEFORE·(before − first) + FIRST_RATE·first rate + RATE·rate(y, TIME).

With no first field, it makes LATEST·y + RATE·rate(y, TIME).
"""

import numpy as np
from numpy import ndarray, uint64

from heatsweep.kernels.balance import PackedSystem, conduct_row, exchange, find_potentials, listed_decay, read_data
from heatsweep.kernels.compiling import kernel, subroutine

COLUMNS = range(8)
TIME = 0
LATEST = 1
BEFORE = 2
FIRST_RATE = 3
RATE = 4
ERROR = 5  # the stage adds ERROR·(y − first) to the errors
SUPPLY = 6  # filled in by the kernel: the heat rate into the listed nodes
FASTEST = 7  # raised by the kernel to the Jacobian's largest diagonal entry, unless it is negative

# The parts of a stage. Threads share out the rows of the first and third, and wait for each other in between.
POTENTIALS = 1  # find Kirchhoff's potential θ
EXCHANGE = 2  # find the heat rates of the loads and the listed links
CONDUCTION = 4  # write the new field, by the stencil
LISTED = 8  # add to it what EXCHANGE found
WHOLE = POTENTIALS | EXCHANGE | CONDUCTION | LISTED

# y, the field before it, the step's first field, that field's rate, the errors, and θ
Fields = tuple[ndarray, ndarray, ndarray, ndarray, ndarray, ndarray]


@subroutine
def _combine(stage: ndarray, base: ndarray, y: ndarray, before: ndarray, first: ndarray, first_rate: ndarray) -> None:
    """Set `base` to all of a stage but its RATE term, along one row."""
    on_latest, on_before, on_rate = stage[LATEST], stage[BEFORE], stage[FIRST_RATE]
    for i in range(uint64(len(base))):
        moved = on_latest * (y[i] - first[i]) + on_before * (before[i] - first[i])
        base[i] = first[i] + (moved + on_rate * first_rate[i])


@subroutine
def _add_change(errors: ndarray, weight: float, y: ndarray, first: ndarray) -> None:
    for i in range(uint64(len(errors))):
        errors[i] += weight * (y[i] - first[i])


@subroutine
def _start_lumps(
    stage: ndarray, y: ndarray, out: ndarray, first: ndarray, first_rate: ndarray, errors: ndarray
) -> None:
    """Write all of a stage but its RATE term for the lumps, which the stencil does not reach."""
    if stage[ERROR]:
        _add_change(errors, stage[ERROR], y, first)
    if len(first):
        _combine(stage, out, y, out, first, first_rate)
    else:
        for lump in range(len(y)):
            out[lump] = stage[LATEST] * y[lump]


@kernel
def take_stages(
    system: PackedSystem,
    stages: ndarray,
    fields: Fields,
    spare: ndarray,
    parts: int,
    low: int,
    high: int,
    most_decay: float,
) -> tuple[int, float]:
    """Take a table of stages. Each overwrites the field before y, and the two then change places.

    `spare` is a row to work in. Only `parts` are done, on the rows from `low` up to `high`. It stops
    before a checked stage whose FASTEST is above `most_decay`, or whose data are not numbers.

    Returns the stages taken, and the stencil's fastest decay rate at the last.
    """
    laws, stencil, listed, loads = system
    y, out, first, first_rate, errors, theta = fields
    nx = len(spare)
    nodes = stencil.of_row.size * nx
    decay = stencil.decay
    for count in range(len(stages)):
        stage = stages[count]
        is_checked = stage[FASTEST] >= 0
        if not len(laws.pieces):
            theta = y
        elif parts & POTENTIALS:
            decay = find_potentials(laws, y, theta, low * nx, high * nx)
        if parts & EXCHANGE:
            if len(laws.pieces) and nodes < len(y):
                find_potentials(laws, y, theta, nodes, len(y))
            read_data(listed, loads, stage[TIME])
            stage[SUPPLY] = exchange(laws, listed, loads, y, is_checked)
            if is_checked:
                stage[FASTEST] = max(stage[FASTEST], decay, listed_decay(laws, listed))
                is_nan = stage[SUPPLY] != stage[SUPPLY]
                if stage[FASTEST] > most_decay or (is_nan and most_decay < np.inf):
                    return count, decay
        if parts & CONDUCTION:
            for row in range(low, high):
                start = row * nx
                kept = stage[LATEST]
                base = y[start:]
                if len(first):
                    kept = 1.0
                    base = spare
                    _combine(stage, base, y[start:], out[start:], first[start:], first_rate[start:])
                if stage[ERROR]:
                    _add_change(errors[start : start + nx], stage[ERROR], y[start:], first[start:])
                conduct_row(stencil, theta, row, out[start:], kept, base, stage[RATE])
        if parts & LISTED:
            _start_lumps(stage, y[nodes:], out[nodes:], first[nodes:], first_rate[nodes:], errors[nodes:])
            for slot in range(uint64(len(listed.nodes))):
                out[listed.nodes[slot]] += stage[RATE] * listed.per_capacity[slot] * listed.gained[slot]
        y, out = out, y
    return len(stages), decay
