"""The heat that the walls of enclosures pass to each other, where their emissivities and films are constant.

Wall node i gains Σⱼ Rᵢⱼ·Tⱼ⁴ + gᵢ·(Tₐ − Tᵢ). R is symmetric, and its rows sum to zero. gᵢ is the node's film, and
Tₐ = Σ gT / Σ g the temperature of the air.
"""

from typing import NamedTuple

from numpy import ndarray, uint64

from heatsweep.kernels.compiling import subroutine
from heatsweep.kernels.elimination import dot

# The rows of `PackedEnclosures.walls`.
WALL_ROWS = range(4)
FILM = 0  # g
AIR_SHARE = 1  # g/Σg
POWER = 2  # these two are work space: T⁴, less that of the enclosure's first node
POWER_SLOPE = 3  # and 4T³


class PackedEnclosures(NamedTuple):
    """The nodes of each enclosure in turn."""

    starts: ndarray  # of each enclosure among those nodes, and the end of the last
    slots: ndarray  # of those nodes among the listed ones
    exchange: ndarray  # each enclosure's R in turn, flat
    walls: ndarray
    zero: float  # absolute zero, in the study's degrees


@subroutine
def radiate(enclosures: PackedEnclosures, u: ndarray, gained: ndarray, conductance: ndarray) -> None:
    """Add to the heat rates `gained` of the listed nodes, and to the diagonal of minus their derivative."""
    starts, walls = enclosures.starts, enclosures.walls
    entry = 0
    for number in range(len(starts) - 1):
        first, count = starts[number], starts[number + 1] - starts[number]
        slots = enclosures.slots[first:]
        films, shares = walls[FILM, first:], walls[AIR_SHARE, first:]
        powers, slopes = walls[POWER, first:], walls[POWER_SLOPE, first:]
        air = 0.0
        for i in range(uint64(count)):
            absolute = u[slots[i]] - enclosures.zero
            cube = abs(absolute * absolute * absolute)
            powers[i], slopes[i] = absolute * cube, 4 * cube
            air += shares[i] * u[slots[i]]
        for i in range(count - 1, -1, -1):
            powers[i] -= powers[0]
        for i in range(count):
            row = enclosures.exchange[entry:]
            gained[slots[i]] += dot(row, powers, count) + films[i] * (air - u[slots[i]])
            conductance[slots[i]] += films[i] * (1 - shares[i]) - row[i] * slopes[i]
            entry += count


@subroutine
def wall_pull(enclosures: PackedEnclosures, entry: int, node: int, other: int) -> float:
    """Return the derivative of one node's heat rate by another's temperature. `radiate` must have run.

    The two are given by their places in `slots`, and `entry` is that of their pair in `exchange`.
    """
    walls = enclosures.walls
    return enclosures.exchange[entry] * walls[POWER_SLOPE, other] + walls[FILM, node] * walls[AIR_SHARE, other]
