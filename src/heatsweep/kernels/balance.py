"""The rate of change of any model, in compiled code. `methods/compiled/` packs a model into the tuples here.

The unknown is e, a node's enthalpy over its usual heat capacity, so it is in degrees, and is u itself if the properties
are constant. Most links lie inside one material, and are a stencil on Kirchhoff's potential θ(e). The others are
listed one by one, with the loads. Fields are flat.
"""

from typing import NamedTuple

from numpy import ndarray, uint32, uint64

from heatsweep.kernels.compiling import kernel, subroutine
from heatsweep.kernels.formulas import run

# The columns of `Laws.potentials` and `Laws.temperatures`. Both have a cubic in e − ORIGIN from CUBIC on.
LOW, HIGH, ORIGIN, CUBIC, DECAY = 0, 1, 2, 3, 7
TOP, STEEPEST_POTENTIAL, STEEPEST_TEMPERATURE = range(3)
# The rows of a pattern: de/dt from a constant source, and for each degree of θ towards each neighbour.
GAIN, WEST, EAST, BACK, FRONT, SOUTH, NORTH = range(7)
ONE = uint64(1)
_VECTOR = 16  # nodes that a pass of a vectorised loop takes
_NUDGE = 1e-6  # of a temperature, for the loads' derivative


class Laws(NamedTuple):
    """θ(e) and u(e) in cubic pieces, a row each, for every mixture of materials that a node has. Empty if both are e.

    A piece holds from LOW up to HIGH. DECAY is the fastest that the stencil can relax a node in it, and is infinite
    where a property makes no sense. TOP is its highest temperature.
    """

    potentials: ndarray
    temperatures: ndarray
    pieces: ndarray  # of each node, as last found


class Stencil(NamedTuple):
    """Rows of nodes with the same coefficients share a pattern, so an evenly spaced body reads few from memory."""

    patterns: ndarray  # (patterns, 5 or 7, nx)
    run_ends: ndarray  # (patterns, nx): where a run of equal nodes that starts here ends; negated if they differ
    of_row: ndarray  # (nz, ny); a plate counts as planes of one row
    decay: float  # the fastest, if there are no laws


class Listed(NamedTuple):
    """The nodes that loads and listed links act on. Everything here refers to one by its slot in `nodes`."""

    nodes: ndarray
    per_capacity: ndarray  # de/dt for each watt; zero at Dirichlet nodes
    decay: ndarray  # of the stencil, for each unit of dθ/de
    ends: ndarray  # (links, 3): two slots, and which of `integrals` the link conducts by
    conductances: ndarray
    knots: ndarray
    integrals: ndarray  # (functions, intervals, 5): an interval's start, and a cubic from there
    intervals: ndarray  # of each slot, as last found
    u: ndarray  # these three are filled in by `exchange`
    gained: ndarray  # W
    conductance: ndarray  # of the loads, and of the listed links


class PackedLoads(NamedTuple):
    """Each entry adds weight·memory[result] to the heat rate of a slot, or, from `heated` on, to its prescribed u.

    memory[0] is t, and memory[1 + entry] the entry's temperature.
    """

    slots: ndarray
    weights: ndarray
    results: ndarray
    heated: int
    timed: ndarray  # the program for what depends on t and not on T
    thermal: ndarray  # and for the rest
    memory: ndarray


Body = tuple[Laws, Stencil, Listed, PackedLoads]


@subroutine
def cubic(table: ndarray, row: int, s: float) -> float:
    return table[row, CUBIC] + s * (table[row, CUBIC + 1] + s * (table[row, CUBIC + 2] + s * table[row, CUBIC + 3]))


@subroutine
def cubic_slope(table: ndarray, row: int, s: float) -> float:
    return table[row, CUBIC + 1] + s * (2 * table[row, CUBIC + 2] + 3 * s * table[row, CUBIC + 3])


@subroutine
def find_potentials(laws: Laws, e: ndarray, theta: ndarray, first: int, last: int) -> float:
    """For the nodes from `first` up to `last`. Returns their largest DECAY."""
    table, pieces, decay = laws.potentials, laws.pieces, 0.0
    node, end = uint64(first), uint64(last)
    while node < end:
        piece, own = uint64(pieces[node]), e[node]
        while own >= table[piece, HIGH]:
            piece += ONE
        while own < table[piece, LOW]:
            piece -= ONE
        pieces[node] = uint32(piece)
        low, high, origin, a, b, c, d, own_decay = table[piece]
        decay = own_decay if own_decay > decay else decay
        # Neighbours mostly share a piece, whose terms then stay in registers.
        while True:
            s = own - origin
            theta[node] = a + s * (b + s * (c + s * d))
            node += ONE
            if node == end or pieces[node] != piece:
                break
            own = e[node]
            if own >= high or own < low:
                break
    return decay


@subroutine
def temperature(laws: Laws, node: int, e: float) -> float:
    """After `find_potentials`."""
    if not len(laws.pieces):
        return e
    piece = laws.pieces[node]
    u = cubic(laws.temperatures, piece, e - laws.potentials[piece, ORIGIN])
    # Round-off must not carry a node that is still solid past its melting point.
    return laws.temperatures[piece, TOP] if u > laws.temperatures[piece, TOP] else u


@kernel
def find_temperatures(laws: Laws, e: ndarray, u: ndarray) -> None:
    find_potentials(laws, e, u, 0, len(e))
    for node in range(len(e)):
        u[node] = temperature(laws, node, e[node])


@subroutine
def conduct_row(
    stencil: Stencil, theta: ndarray, row: int, out: ndarray, kept: float, base: ndarray, span: float
) -> None:
    """out = kept·base + span·(de/dt from the stencil), along one row of nodes."""
    (nz, ny), nx = stencil.of_row.shape, stencil.patterns.shape[2]
    k, j, start = row // ny, row % ny, row * nx
    pattern, own = stencil.of_row[k, j], theta[start:]
    to, ends = stencil.patterns[pattern], stencil.run_ends[pattern]
    gain, to_west, to_east, to_back, to_front = to[GAIN], to[WEST], to[EAST], to[BACK], to[FRONT]
    back, front = theta[start - ny * nx * (k > 0) :], theta[start + ny * nx * (k < nz - 1) :]
    for end, inward, to_inward in ((0, 1, to_east[0]), (nx - 1, nx - 2, to_west[nx - 1])):
        across = to_back[end] * (back[end] - own[end]) + to_front[end] * (front[end] - own[end])
        out[end] = kept * base[end] + span * (gain[end] + to_inward * (own[inward] - own[end]) + across)
    first = 1
    while first < nx - 1:
        last = ends[first]
        if last < 0:
            for i in range(uint64(first), uint64(-last)):
                along = to_west[i] * (own[i - ONE] - own[i]) + to_east[i] * (own[i + ONE] - own[i])
                across = to_back[i] * (back[i] - own[i]) + to_front[i] * (front[i] - own[i])
                out[i] = kept * base[i] + span * (gain[i] + along + across)
        else:
            own_gain, sideways, backward, forward = gain[first], to_west[first], to_back[first], to_front[first]
            # Whole vectors, and then one more that overlaps them, since a loop's remainder is slow.
            whole = last - (last - first) % _VECTOR if last - first >= _VECTOR else last
            for low, high in ((first, whole), (last - _VECTOR if whole < last else last, last)):
                for i in range(uint64(low), uint64(high)):
                    along = sideways * ((own[i - ONE] - own[i]) + (own[i + ONE] - own[i]))
                    across = backward * (back[i] - own[i]) + forward * (front[i] - own[i])
                    out[i] = kept * base[i] + span * (own_gain + along + across)
        first = abs(last)
    if ny > 1:
        south, north = theta[start - nx * (j > 0) :], theta[start + nx * (j < ny - 1) :]
        to_south, to_north = to[SOUTH], to[NORTH]
        for i in range(uint64(nx)):
            out[i] += span * (to_south[i] * (south[i] - own[i]) + to_north[i] * (north[i] - own[i]))


@subroutine
def read_data(listed: Listed, loads: PackedLoads, t: float) -> None:
    """Evaluate what depends on time alone, and set the Dirichlet nodes."""
    loads.memory[0] = t
    run(loads.timed, loads.memory)
    for entry in range(loads.heated, len(loads.slots)):
        listed.u[loads.slots[entry]] = 0.0
    for entry in range(loads.heated, len(loads.slots)):
        listed.u[loads.slots[entry]] += loads.weights[entry] * loads.memory[loads.results[entry]]


@subroutine
def _add_loads(listed: Listed, loads: PackedLoads, nudge: float, out: ndarray) -> None:
    """Add the loads' heat rates to `out`, with every node warmer by `nudge` times its size."""
    slots, memory = loads.slots, loads.memory
    if len(loads.thermal):
        for entry in range(uint64(loads.heated)):
            u = listed.u[slots[entry]]
            memory[entry + ONE] = u + nudge * (1 + abs(u))
        run(loads.thermal, memory)
    for entry in range(uint64(loads.heated)):
        out[slots[entry]] += loads.weights[entry] * memory[loads.results[entry]]


@subroutine
def link_end(listed: Listed, link: int, end: int) -> tuple[float, float]:
    """The potential that a listed link sees at one of its ends, and its slope in u."""
    slot, function = listed.ends[link, end], listed.ends[link, 2]
    if not len(listed.knots):
        return listed.u[slot], 1.0
    start, base, a, b, c = listed.integrals[function, listed.intervals[slot]]
    s = listed.u[slot] - start
    return base + s * (a + s * (b + s * c)), a + s * (2 * b + 3 * s * c)


@subroutine
def exchange(laws: Laws, listed: Listed, loads: PackedLoads, e: ndarray, with_slopes: bool) -> float:
    """Fill in the listed nodes, after `read_data` and `find_potentials`. Returns the heat that the free ones gain."""
    u, gained, conductance, knots = listed.u, listed.gained, listed.conductance, listed.knots
    for slot in range(uint64(len(u))):
        if listed.per_capacity[slot]:
            u[slot] = temperature(laws, listed.nodes[slot], e[listed.nodes[slot]])
        gained[slot] = conductance[slot] = 0.0
    for slot in range(uint64(len(listed.intervals))):
        interval = listed.intervals[slot]
        while interval < len(knots) and knots[interval] < u[slot]:
            interval += 1
        while interval > 0 and knots[interval - 1] >= u[slot]:
            interval -= 1
        listed.intervals[slot] = interval
    _add_loads(listed, loads, 0.0, gained)
    if with_slopes:
        _add_loads(listed, loads, _NUDGE, conductance)
        for slot in range(uint64(len(u))):
            conductance[slot] = (gained[slot] - conductance[slot]) / (_NUDGE * (1 + abs(u[slot])))
    for link in range(len(listed.ends)):
        first, second, weight = listed.ends[link, 0], listed.ends[link, 1], listed.conductances[link]
        (at_first, first_slope), (at_second, second_slope) = link_end(listed, link, 0), link_end(listed, link, 1)
        gained[first] += weight * (at_second - at_first)
        gained[second] -= weight * (at_second - at_first)
        conductance[first] += weight * first_slope
        conductance[second] += weight * second_slope
    supply = 0.0
    for slot in range(uint64(len(u))):
        supply += gained[slot] if listed.per_capacity[slot] else 0.0
    return supply


@subroutine
def listed_decay(laws: Laws, listed: Listed) -> float:
    """The fastest that a listed node relaxes, after `exchange` with slopes."""
    decay = 0.0
    for slot in range(uint64(len(listed.u))):
        by_stencil, by_list = listed.decay[slot], listed.conductance[slot] * listed.per_capacity[slot]
        if len(laws.pieces):
            piece = laws.pieces[listed.nodes[slot]]
            by_stencil *= laws.temperatures[piece, STEEPEST_POTENTIAL]
            by_list *= laws.temperatures[piece, STEEPEST_TEMPERATURE]
        decay = by_stencil + by_list if by_stencil + by_list > decay else decay
    return decay
