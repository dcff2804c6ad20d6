"""Tabulates θ(e) and u(e) for one mixture of materials, so that a step looks them up and inverts nothing.

On each interval of the property tables, e and θ are cubics in u. Their inverse is taken as Hermite's cubic, on pieces
short enough for it to agree with the exact one to about ten digits.
"""

import numpy as np

from heatsweep.system.parts.properties import Properties, PropertyFunction

_PRECISION = 1e-10  # of u on a piece, as a share of the temperatures
_MOST_PIECES = 64  # to an interval
_SLIVER = 1e-10  # of e: a narrower piece is taken to be straight, by giving it an infinite width
_MOST_SLOPE = 3  # times the chord's, up to which Hermite's cubic is monotonic
_MOST_RATIO = 1.25  # of the slopes at the ends of a joined piece, since the steeper sets the explicit limit

Mixture = dict[PropertyFunction | None, float]


def polynomials(properties: Properties, function: PropertyFunction | None, zero: float = 0.0) -> np.ndarray:
    """As `PropertyTable.polynomials`, for the constant 1 too, whose integral is counted from `zero`."""
    if function:
        return properties.tables[function].polynomials
    starts = np.append(properties.knots[0], properties.knots)
    return np.array([starts, starts - zero, np.ones(len(starts)), 0 * starts, 0 * starts])


def _mixed(properties: Properties, mixture: Mixture, zero: float = 0.0) -> np.ndarray:
    """(4, intervals): the terms of a cubic."""
    total = np.zeros((4, len(properties.knots) + 1))
    for function, share in mixture.items():
        if share:
            total += share * polynomials(properties, function, zero)[1:]
    return total


def _at(cubics: np.ndarray, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The value and the slope."""
    base, a, b, c = cubics
    return base + s * (a + s * (b + s * c)), a + s * (2 * b + 3 * s * c)


def _hermite(widths: np.ndarray, values: np.ndarray, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From `values` and `slopes` at both ends: the cubics' terms, and their steepest slopes."""
    # Where both slopes agree, or the piece is a sliver, they are better than the chord, which loses digits.
    is_straight = (slopes[1] == slopes[0]) | np.isinf(widths)
    chord = np.where(is_straight, slopes[0], (values[1] - values[0]) / widths).clip(min=0)
    first, second = slopes.clip(0, _MOST_SLOPE * chord)
    terms = [values[0], first, (3 * chord - 2 * first - second) / widths, (first + second - 2 * chord) / widths**2]
    middle = 1.5 * chord - (first + second) / 4
    return np.array(terms), np.maximum(np.maximum(first, second), middle)


def _pieces(knots: np.ndarray, enthalpy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each piece's interval, and its two ends from that interval's start. The outermost two are a degree wide."""
    widths = np.concatenate([[1.0], np.diff(knots), [1.0]])
    # The inverse's fourth derivative, from the capacity's first two over the capacity.
    capacity = np.maximum(_at(enthalpy, widths / 2)[1], 1e-300)
    slope, bend = 2 * abs(enthalpy[2]) * widths / capacity, 6 * abs(enthalpy[3]) * widths**2 / capacity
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
    """Joins pairs of pieces that one cubic serves as well, again and again, so that a node seldom leaves its piece.

    `values` and `slopes` are (θ and u, ends, pieces). A piece that `is_joint` is joined to neither neighbour. Returns
    which pieces still start one, and the new arrays.
    """
    kept, idle, offset = np.arange(len(widths)), 0, 0
    is_joint = is_joint | np.isinf(widths)
    is_joint[[0, -1]] = True
    while idle < 2:
        left = np.arange(offset, len(kept) - 1, 2)
        left = left[~(is_joint[kept[left]] | is_joint[kept[left + 1]])]
        width = widths[left] + widths[left + 1]
        s, rise = widths[left] / width, values[:, 1, left + 1] - values[:, 0, left]
        first, last = slopes[:, 0, left] * width, slopes[:, 1, left + 1] * width
        joined = np.array([values[:, 0, left], first, 3 * rise - 2 * first - last, first + last - 2 * rise])
        value, slope = _at(joined, s)
        missed = abs(value - values[:, 1, left])
        for own in (slopes[:, 1, left], slopes[:, 0, left + 1]):
            missed += abs(slope - own * width) / 4
        is_alike = np.maximum(first, last) <= _MOST_RATIO * np.minimum(first, last)
        left = left[((missed <= _PRECISION * rise) & is_alike).all(axis=0)]
        widths[left] += widths[left + 1]
        values[:, 1, left], slopes[:, 1, left] = values[:, 1, left + 1], slopes[:, 1, left + 1]
        kept, widths, values, slopes = (np.delete(own, left + 1, axis=-1) for own in (kept, widths, values, slopes))
        idle, offset = 0 if left.size else idle + 1, 1 - offset
    return kept, widths, values, slopes


def tabulate(
    properties: Properties,
    capacity: Mixture,
    latent: list[tuple[float, float]],
    conductivity: Mixture,
    zero: float,
    named: tuple[float, float],
    decay: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The rows of `Laws.potentials` and `Laws.temperatures`.

    `latent` holds each melting point with its rise in e, and `decay` is the stencil's fastest for each unit of dθ/de.
    No piece reaches far past the `named` temperatures, for which that limit was worked out.
    """
    knots = properties.knots
    enthalpy, potential = _mixed(properties, capacity, zero), _mixed(properties, conductivity)
    interval, ends = _pieces(knots, enthalpy)
    u = np.append(knots[0], knots)[interval] + ends
    u[1, :-1] = u[0, 1:]
    (e, c), (theta, k) = _at(enthalpy[:, interval], ends), _at(potential[:, interval], ends)
    c = np.maximum(c, 1e-30)
    e[0] = np.maximum.accumulate(e[0])
    widths = np.append(np.diff(e[0]), e[1, -1] - e[0, -1])
    widths[widths <= _SLIVER * abs(e[0])] = np.inf

    is_unsound = np.zeros(len(knots) + 1, dtype=bool)
    for function, share in (*capacity.items(), *conductivity.items()):
        if function and share:
            for beside in range(3):
                is_unsound[properties.tables[function].unsound + beside] = True
    values, slopes = np.array([theta, u]), np.array([k / c, 1 / c])
    is_joint = is_unsound[interval]
    for mark in (*named, *(point for point, _ in latent)):
        is_joint |= (u[0] <= mark) & (mark <= u[1])
    kept, widths, (theta, u), slopes = _merged(widths, values, slopes, is_joint)
    e, interval = e[:, kept], interval[kept]
    potentials, steepest_potential = _hermite(widths, theta, slopes[0])
    temperatures, steepest_temperature = _hermite(widths, u, slopes[1])
    fastest = np.where(is_unsound[interval], np.inf, decay * steepest_potential)

    rows = np.column_stack([e[0], e[0], e[0], *potentials, fastest])
    more = np.column_stack([u[1], steepest_potential, steepest_temperature, *temperatures])
    for point, rise in sorted(latent):
        if rise:
            rows, more = _with_plateau(rows, more, int(np.searchsorted(more[:, 3], point)), rise)
    # NaN fails every comparison, so no search goes past either end.
    rows[:, 1] = np.append(rows[1:, 0], np.nan)
    rows[0, 0] = more[-1, 0] = np.nan
    return rows, more


def _with_plateau(rows: np.ndarray, more: np.ndarray, at: int, rise: float) -> tuple[np.ndarray, np.ndarray]:
    """With a piece before row `at` on which u stays at the melting point. It is as steep as its steeper neighbour."""
    plateau, plateau_more = rows[at].copy(), more[at].copy()
    plateau[4:7] = plateau_more[4:7] = 0
    plateau[7] = rows[at - 1 : at + 1, 7].max()
    plateau_more[:3] = more[at, 3], *more[at - 1 : at + 1, 1:3].max(axis=0)
    rows[at:, :3] += rise
    return np.insert(rows, at, plateau, axis=0), np.insert(more, at, plateau_more, axis=0)
