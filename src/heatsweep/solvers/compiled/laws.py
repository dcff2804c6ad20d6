"""Tabulates θ(e) and u(e) for one mixture of materials, so that a step looks them up and inverts nothing.

e is the enthalpy over the usual heat capacity, u is the temperature, and θ is Kirchhoff's potential ∫k du.
On each interval of the property tables, e and θ are cubics in u. Their inverse is taken as Hermite's cubic, on pieces
short enough for it to agree with the exact one to about ten digits.
"""

import numpy as np

from heatsweep.kernels.balance import CUBIC, DECAY, HIGH, LOW, ORIGIN, STEEPEST_POTENTIAL, STEEPEST_TEMPERATURE, TOP
from heatsweep.system.parts.properties import Properties, PropertyFunction

_PRECISION = 1e-10  # of u on a piece, as a share of the temperatures
_MOST_PIECES = 64  # to an interval
_SLIVER = 1e-10  # of e: a narrower piece is taken to be straight, by giving it an infinite width
_MOST_SLOPE = 3  # times the chord's, up to which Hermite's cubic is monotonic
_MOST_RATIO = 1.25  # of the slopes at the ends of a joined piece, since the steeper sets the explicit limit

Mixture = dict[PropertyFunction | None, float]  # the share of each function of temperature; None is the constant 1


def polynomials(properties: Properties, function: PropertyFunction | None, zero: float = 0.0) -> np.ndarray:
    """Return a property's integral over u, as a cubic on each interval.

    The result is (5, intervals): each interval's start, and the cubic's terms from there. With no
    `function` the property is the constant 1, whose integral is counted from `zero`.
    """
    if function:
        return properties.tables[function].polynomials
    starts = np.append(properties.knots[0], properties.knots)
    return np.array([starts, starts - zero, np.ones(len(starts)), 0 * starts, 0 * starts])


def _mixed(properties: Properties, mixture: Mixture, zero: float = 0.0) -> np.ndarray:
    """Return the integral of a mixture of properties as (4, intervals): the terms of a cubic on each interval."""
    total = np.zeros((4, len(properties.knots) + 1))
    for function, share in mixture.items():
        if share:
            total += share * polynomials(properties, function, zero)[1:]
    return total


def _at(cubics: np.ndarray, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the cubics' values and slopes, at a distance s from their starts."""
    base, a, b, c = cubics
    value = base + s * (a + s * (b + s * c))
    slope = a + s * (2 * b + 3 * s * c)
    return value, slope


def _hermite(widths: np.ndarray, values: np.ndarray, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit a monotonic cubic to each piece, from the `values` and `slopes` at both its ends.

    Returns the cubics' terms as (4, pieces), and the steepest slope of each.
    """
    # Where both slopes agree, or the piece is a sliver, they are better than the chord, which loses digits.
    is_straight = (slopes[1] == slopes[0]) | np.isinf(widths)
    chord = np.where(is_straight, slopes[0], (values[1] - values[0]) / widths).clip(min=0)
    first, second = slopes.clip(0, _MOST_SLOPE * chord)
    quadratic = (3 * chord - 2 * first - second) / widths
    cubic = (first + second - 2 * chord) / widths**2
    terms = [values[0], first, quadratic, cubic]
    middle = 1.5 * chord - (first + second) / 4
    return np.array(terms), np.maximum(np.maximum(first, second), middle)


def _pieces(knots: np.ndarray, enthalpy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cut the intervals between the knots into pieces, on each of which a cubic follows u(e) closely enough.

    Returns each piece's interval, and its two ends in degrees from that interval's start. The outermost
    two pieces are a degree wide.
    """
    widths = np.concatenate([[1.0], np.diff(knots), [1.0]])
    # The inverse's fourth derivative, from the capacity's first two over the capacity.
    capacity = np.maximum(_at(enthalpy, widths / 2)[1], 1e-300)
    slope = 2 * abs(enthalpy[2]) * widths / capacity
    bend = 6 * abs(enthalpy[3]) * widths**2 / capacity
    error = widths * (15 * (slope + bend) ** 3 + 10 * (slope + bend) * bend) / 384
    allowed = _PRECISION * (1e3 * widths + 1e-3 * np.median(widths))
    counts = np.ceil((error / allowed) ** 0.25).clip(1, _MOST_PIECES).astype(np.intp)
    interval = np.repeat(np.arange(len(counts)), counts)
    position = np.arange(len(interval)) - np.repeat(np.cumsum(counts) - counts, counts)
    ends = np.array([position, position + 1]) / counts[interval] * widths[interval]
    ends[:, 0] = -1.0, 0.0
    return interval, ends


def _merged(
    widths: np.ndarray, values: np.ndarray, slopes: np.ndarray, is_joint: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Join pairs of pieces that one cubic serves as well, again and again, so that a node seldom leaves its piece.

    `values` and `slopes` are (θ and u, ends, pieces). A piece that `is_joint` is joined to neither neighbour. Returns
    which pieces still start one, and the new arrays.
    """
    kept = np.arange(len(widths))
    is_joint = is_joint | np.isinf(widths)
    is_joint[[0, -1]] = True
    offset = 0  # the pairs start at even and at odd pieces by turns
    idle = 0  # passes in a row that have joined none
    while idle < 2:
        left = np.arange(offset, len(kept) - 1, 2)
        left = left[~(is_joint[kept[left]] | is_joint[kept[left + 1]])]
        left = left[_can_join(left, widths, values, slopes)]
        right = left + 1
        widths[left] += widths[right]
        values[:, 1, left] = values[:, 1, right]
        slopes[:, 1, left] = slopes[:, 1, right]
        kept, widths, values, slopes = (np.delete(own, right, axis=-1) for own in (kept, widths, values, slopes))
        idle = 0 if left.size else idle + 1
        offset = 1 - offset
    return kept, widths, values, slopes


def _can_join(left: np.ndarray, widths: np.ndarray, values: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """Tell, for each of the pieces `left`, whether one cubic over it and the next is right where they meet."""
    right = left + 1
    width = widths[left] + widths[right]
    # Hermite's cubic over both, in a variable that goes from 0 to 1.
    rise = values[:, 1, right] - values[:, 0, left]
    first = slopes[:, 0, left] * width
    last = slopes[:, 1, right] * width
    joined = np.array([values[:, 0, left], first, 3 * rise - 2 * first - last, first + last - 2 * rise])

    value, slope = _at(joined, widths[left] / width)
    missed = abs(value - values[:, 1, left])
    for own in (slopes[:, 1, left], slopes[:, 0, right]):
        missed += abs(slope - own * width) / 4
    is_alike = np.maximum(first, last) <= _MOST_RATIO * np.minimum(first, last)
    return ((missed <= _PRECISION * rise) & is_alike).all(axis=0)


def _unsound_intervals(properties: Properties, *mixtures: Mixture) -> np.ndarray:
    """Mark the intervals in or beside which a property of these mixtures makes no sense."""
    is_unsound = np.zeros(len(properties.knots) + 1, dtype=bool)
    for mixture in mixtures:
        for function, share in mixture.items():
            if function and share:
                for beside in range(3):
                    is_unsound[properties.tables[function].unsound + beside] = True
    return is_unsound


def tabulate(
    properties: Properties,
    capacity: Mixture,
    latent: list[tuple[float, float]],
    conductivity: Mixture,
    zero: float,
    named: tuple[float, float],
    decay: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Make the rows of `Laws.potentials` and `Laws.temperatures`, whose columns `kernels/balance.py` names.

    `capacity` and `conductivity` are the mixture's properties, and a constant capacity's e is counted from `zero`.
    `latent` holds each melting point with its rise in e, and `decay` is the stencil's fastest for each unit of dθ/de.
    No piece reaches far past the `named` temperatures, for which that limit was worked out.
    """
    knots = properties.knots
    enthalpy = _mixed(properties, capacity, zero)
    potential = _mixed(properties, conductivity)

    # u, e and θ at both ends of each piece, as (2, pieces), with the slopes c = de/du and k = dθ/du.
    interval, ends = _pieces(knots, enthalpy)
    u = np.append(knots[0], knots)[interval] + ends
    u[1, :-1] = u[0, 1:]
    e, c = _at(enthalpy[:, interval], ends)
    theta, k = _at(potential[:, interval], ends)
    c = np.maximum(c, 1e-30)
    e[0] = np.maximum.accumulate(e[0])
    widths = np.append(np.diff(e[0]), e[1, -1] - e[0, -1])
    widths[widths <= _SLIVER * abs(e[0])] = np.inf

    is_unsound = _unsound_intervals(properties, capacity, conductivity)
    values = np.array([theta, u])
    slopes = np.array([k / c, 1 / c])
    is_joint = is_unsound[interval]
    melting_points = [point for point, _ in latent]
    for mark in (*named, *melting_points):
        is_joint |= (u[0] <= mark) & (mark <= u[1])
    kept, widths, (theta, u), slopes = _merged(widths, values, slopes, is_joint)
    e, interval = e[:, kept], interval[kept]

    potential_terms, steepest_potential = _hermite(widths, theta, slopes[0])
    temperature_terms, steepest_temperature = _hermite(widths, u, slopes[1])
    fastest = np.where(is_unsound[interval], np.inf, decay * steepest_potential)
    potentials = np.column_stack([e[0], e[0], e[0], *potential_terms, fastest])
    temperatures = np.column_stack([u[1], steepest_potential, steepest_temperature, *temperature_terms])
    for point, rise in sorted(latent):
        if rise:
            at = int(np.searchsorted(temperatures[:, CUBIC], point))
            potentials, temperatures = _with_plateau(potentials, temperatures, at, rise)
    # NaN fails every comparison, so no search goes past either end.
    potentials[:, HIGH] = np.append(potentials[1:, LOW], np.nan)
    potentials[0, LOW] = np.nan
    temperatures[-1, TOP] = np.nan
    return potentials, temperatures


def _with_plateau(
    potentials: np.ndarray, temperatures: np.ndarray, at: int, rise: float
) -> tuple[np.ndarray, np.ndarray]:
    """Insert a piece before row `at`, on which u stays at the melting point while e rises by `rise`.

    For the explicit limit, it counts as being as steep as its steeper neighbour.
    """
    neighbours = slice(at - 1, at + 1)
    varying_terms = slice(CUBIC + 1, CUBIC + 4)
    potential = potentials[at].copy()
    potential[varying_terms] = 0
    potential[DECAY] = potentials[neighbours, DECAY].max()

    temperature = temperatures[at].copy()
    temperature[varying_terms] = 0
    temperature[TOP] = temperatures[at, CUBIC]
    for column in (STEEPEST_POTENTIAL, STEEPEST_TEMPERATURE):
        temperature[column] = temperatures[neighbours, column].max()

    potentials[at:, [LOW, HIGH, ORIGIN]] += rise
    return np.insert(potentials, at, potential, axis=0), np.insert(temperatures, at, temperature, axis=0)
