"""How the temperature behaves at a point where edges meet: as r^λ, with a λ that the wedges round it decide."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

_WIDEST_ELEMENT = 0.1  # radians


class Wedge(NamedTuple):
    """A wedge of solid. Each of its sides is `joined` to the next wedge, held at a `fixed` temperature, or `free`."""

    angle: float
    conductivity: float
    start: str
    end: str


@lru_cache(maxsize=4096)
def exponent(wedges: tuple[Wedge, ...]) -> float:
    """Return the least λ > 0 of (k f′)′ + λ² k f = 0 round the point, where the temperature is r^λ f(θ).

    The wedges run anticlockwise. The eigenproblem is solved by linear elements in θ, with lumped masses.
    """
    ends, widths, conductivities = [], [], []  # by element
    is_fixed = [False]  # by node; node 0 stands in for the last, until that is known
    for wedge in wedges:
        if wedge.start != "joined":
            is_fixed.append(wedge.start == "fixed")
        count = max(2, math.ceil(wedge.angle / _WIDEST_ELEMENT))
        ends += [(len(is_fixed) + number - 1, len(is_fixed) + number) for number in range(count)]
        widths += [wedge.angle / count] * count
        conductivities += [wedge.conductivity] * count
        is_fixed += [False] * (count - 1) + [wedge.end == "fixed"]
    first, second = np.array(ends).T
    first[first == 0] = len(is_fixed) - 1  # the ring closes
    stiffness = np.zeros((len(is_fixed), len(is_fixed)))
    masses = np.zeros(len(is_fixed))
    for one, other in ((first, second), (second, first)):
        np.add.at(stiffness, (one, one), np.divide(conductivities, widths))
        np.add.at(stiffness, (one, other), -np.divide(conductivities, widths))
        np.add.at(masses, one, np.multiply(conductivities, widths) / 2)
    free = np.flatnonzero((masses > 0) & ~np.array(is_fixed))
    scaled = stiffness[np.ix_(free, free)] / np.sqrt(np.outer(masses[free], masses[free]))
    squares = scipy.linalg.eigvalsh(scaled)
    return math.sqrt(squares[squares > 1e-12 * squares[-1]][0])
