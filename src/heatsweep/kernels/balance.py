"""The rate of change of any system, in compiled code. `solvers/compiled/` packs a system into the tuples here.

The unknown is e, a node's enthalpy over its usual heat capacity, so it is in degrees, and is u itself if the properties
are constant. Most links lie inside one material, and are a stencil on Kirchhoff's potential θ(e). The others are
listed one by one, with the loads. Fields are flat, and have any lumps after the nodes.
"""

from typing import NamedTuple

from numpy import ndarray, uint32, uint64

from heatsweep.kernels.compiling import kernel, subroutine
from heatsweep.kernels.couplings import PackedCouplings, carry, pass_by_formulas, potential
from heatsweep.kernels.enclosures import PackedEnclosures, radiate
from heatsweep.kernels.formulas import run

# The columns of `Laws.potentials`.
LOW = 0  # the piece holds for e from LOW up to HIGH
HIGH = 1
ORIGIN = 2
CUBIC = 3  # the first of the four terms of a cubic in e − ORIGIN
DECAY = 7  # the fastest that the stencil can relax a node; infinite where a property makes no sense

# The columns of `Laws.temperatures`, which has its own cubic from CUBIC on.
TOP = 0  # the piece's highest temperature
STEEPEST_POTENTIAL = 1  # its largest dθ/de
STEEPEST_TEMPERATURE = 2  # its largest du/de

# The rows of a pattern: de/dt from a constant source, and for each degree of θ towards each neighbour.
GAIN = 0
WEST = 1  # along a row
EAST = 2
BACK = 3  # from plane to plane
FRONT = 4
SOUTH = 5  # from row to row of a plane, in 3D only
NORTH = 6

NEIGHBOURS = 6  # that the stencil has for each node of a plane of triangles. Further links are listed

ONE = uint64(1)
_VECTOR = 16  # nodes that a pass of a vectorised loop takes
_NUDGE = 1e-6  # of a temperature, for the loads' derivative


class Laws(NamedTuple):
    """θ(e) and u(e) in cubic pieces, a row each, for every mixture of materials that a node has.

    The arrays are empty if the properties are constant, since θ and u are then both e.
    """

    potentials: ndarray
    temperatures: ndarray
    pieces: ndarray  # of each node, as last found


class Stencil(NamedTuple):
    """The links that lie inside one material: along the grid's lines, and within any plane of triangles.

    Rows of nodes with the same coefficients share a pattern, so an evenly spaced body reads few from
    memory.
    """

    patterns: ndarray  # (patterns, 5 or 7, nx)
    run_ends: ndarray  # (patterns, nx): where a run of equal nodes that starts here ends; negated if they differ
    of_row: ndarray  # (nz, ny); a plate counts as planes of one row
    decay: float  # the fastest, if there are no laws
    neighbours: ndarray  # (nodes, NEIGHBOURS) in a plane of triangles, or empty
    weights: ndarray  # de/dt for each degree of θ towards those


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
    enclosures: PackedEnclosures
    couplings: PackedCouplings


class PackedLoads(NamedTuple):
    """The loads and Dirichlet values, as programs for `formulas.py` and a list of entries.

    Each entry adds weight·memory[result] to the heat rate of a slot, or, from `heated` on, to its prescribed u.

    memory[0] is t, and memory[1 + entry] the entry's temperature.
    """

    slots: ndarray
    weights: ndarray
    results: ndarray
    heated: int
    timed: ndarray  # the program for what depends on t and not on T
    thermal: ndarray  # and for the rest
    memory: ndarray


PackedSystem = tuple[Laws, Stencil, Listed, PackedLoads]  # all that a kernel knows of a system


@subroutine
def cubic(table: ndarray, row: int, s: float) -> float:
    """Evaluate the cubic in one row of a table of `Laws`, at s = e − ORIGIN."""
    return table[row, CUBIC] + s * (table[row, CUBIC + 1] + s * (table[row, CUBIC + 2] + s * table[row, CUBIC + 3]))


@subroutine
def cubic_slope(table: ndarray, row: int, s: float) -> float:
    return table[row, CUBIC + 1] + s * (2 * table[row, CUBIC + 2] + 3 * s * table[row, CUBIC + 3])


@subroutine
def find_potentials(laws: Laws, e: ndarray, theta: ndarray, first: int, last: int) -> float:
    """Fill in θ and `laws.pieces` for the nodes from `first` up to `last`, and return their largest DECAY."""
    table, pieces = laws.potentials, laws.pieces
    decay = 0.0
    node, end = uint64(first), uint64(last)
    while node < end:
        piece = uint64(pieces[node])
        own = e[node]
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
    """Return u(e) at a node whose piece `find_potentials` has found."""
    if not len(laws.pieces):
        return e
    piece = laws.pieces[node]
    u = cubic(laws.temperatures, piece, e - laws.potentials[piece, ORIGIN])
    # Round-off must not carry a node that is still solid past its melting point.
    return laws.temperatures[piece, TOP] if u > laws.temperatures[piece, TOP] else u


@kernel
def find_temperatures(laws: Laws, e: ndarray, u: ndarray) -> None:
    """Fill in u(e) at every node."""
    find_potentials(laws, e, u, 0, len(e))
    for node in range(len(e)):
        u[node] = temperature(laws, node, e[node])


@subroutine
def conduct_row(
    stencil: Stencil, theta: ndarray, row: int, out: ndarray, kept: float, base: ndarray, span: float
) -> None:
    """Set out = kept·base + span·(de/dt from the stencil), along one row of nodes."""
    nz, ny = stencil.of_row.shape
    nx = stencil.patterns.shape[2]
    k, j = row // ny, row % ny
    start = row * nx
    pattern = stencil.of_row[k, j]
    to = stencil.patterns[pattern]
    ends = stencil.run_ends[pattern]
    gain = to[GAIN]
    to_west, to_east = to[WEST], to[EAST]
    to_back, to_front = to[BACK], to[FRONT]
    # At the grid's edge, a row stands in for its missing neighbour.
    own = theta[start:]
    back = theta[start - (ny * nx if k > 0 else 0) :]
    front = theta[start + (ny * nx if k < nz - 1 else 0) :]

    # The row's two ends.
    for end, inward, to_inward in ((0, 1, to_east[0]), (nx - 1, nx - 2, to_west[nx - 1])):
        across = to_back[end] * (back[end] - own[end]) + to_front[end] * (front[end] - own[end])
        out[end] = kept * base[end] + span * (gain[end] + to_inward * (own[inward] - own[end]) + across)

    # The nodes between, in runs whose coefficients either differ or are all the same.
    first = 1
    while first < nx - 1:
        last = ends[first]
        if last < 0:
            for i in range(uint64(first), uint64(-last)):
                along = to_west[i] * (own[i - ONE] - own[i]) + to_east[i] * (own[i + ONE] - own[i])
                across = to_back[i] * (back[i] - own[i]) + to_front[i] * (front[i] - own[i])
                out[i] = kept * base[i] + span * (gain[i] + along + across)
        else:
            own_gain = gain[first]
            sideways = to_west[first]
            backward, forward = to_back[first], to_front[first]
            # Whole vectors, and then one more that overlaps them, since a loop's remainder is slow.
            whole = last - (last - first) % _VECTOR if last - first >= _VECTOR else last
            overlap = last - _VECTOR if whole < last else last
            for low, high in ((first, whole), (overlap, last)):
                for i in range(uint64(low), uint64(high)):
                    along = sideways * ((own[i - ONE] - own[i]) + (own[i + ONE] - own[i]))
                    across = backward * (back[i] - own[i]) + forward * (front[i] - own[i])
                    out[i] = kept * base[i] + span * (own_gain + along + across)
        first = abs(last)

    # In 3D, the rows on either side in the same plane.
    if ny > 1:
        south = theta[start - (nx if j > 0 else 0) :]
        north = theta[start + (nx if j < ny - 1 else 0) :]
        to_south, to_north = to[SOUTH], to[NORTH]
        for i in range(uint64(nx)):
            out[i] += span * (to_south[i] * (south[i] - own[i]) + to_north[i] * (north[i] - own[i]))

    # Among triangles, a row is a whole plane.
    if len(stencil.neighbours):
        neighbours, weights = stencil.neighbours[start:], stencil.weights[start:]
        for i in range(uint64(nx)):
            pull = 0.0
            for column in range(uint64(NEIGHBOURS)):
                pull += weights[i, column] * (theta[neighbours[i, column]] - own[i])
            out[i] += span * pull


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
    """Return the potential that a listed link sees at one of its ends, and its slope in u."""
    slot = listed.ends[link, end]
    return potential(listed.integrals, listed.intervals, listed.ends[link, 2], slot, listed.u[slot])


@subroutine
def exchange(laws: Laws, listed: Listed, loads: PackedLoads, e: ndarray, with_slopes: bool) -> float:
    """Fill in the listed nodes' `u`, `gained` and `conductance`, and return the heat rate into the free ones.

    `read_data` and `find_potentials` must have run. The loads add to `conductance` only `with_slopes`,
    by a finite difference.
    """
    u, gained, conductance = listed.u, listed.gained, listed.conductance
    knots = listed.knots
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
        first, second = listed.ends[link, 0], listed.ends[link, 1]
        weight = listed.conductances[link]
        at_first, first_slope = link_end(listed, link, 0)
        at_second, second_slope = link_end(listed, link, 1)
        gained[first] += weight * (at_second - at_first)
        gained[second] -= weight * (at_second - at_first)
        conductance[first] += weight * first_slope
        conductance[second] += weight * second_slope
    radiate(listed.enclosures, u, gained, conductance)
    if len(listed.couplings.entries):
        pass_by_formulas(listed.couplings, loads.memory[0], u, gained, conductance, with_slopes)
        carry(listed.couplings, listed.integrals, listed.intervals, u, gained, conductance)
    supply = 0.0
    for slot in range(uint64(len(u))):
        supply += gained[slot] if listed.per_capacity[slot] else 0.0
    return supply


@subroutine
def listed_decay(laws: Laws, listed: Listed) -> float:
    """Return the fastest rate at which a listed node relaxes. `exchange` must have run, with slopes."""
    decay = 0.0
    for slot in range(uint64(len(listed.u))):
        by_stencil = listed.decay[slot]
        by_list = listed.conductance[slot] * listed.per_capacity[slot]
        if len(laws.pieces):
            piece = laws.pieces[listed.nodes[slot]]
            by_stencil *= laws.temperatures[piece, STEEPEST_POTENTIAL]
            by_list *= laws.temperatures[piece, STEEPEST_TEMPERATURE]
        decay = by_stencil + by_list if by_stencil + by_list > decay else decay
    return decay
