"""Sorts a system's links into a stencil and a list, and its nodes by their laws, as `kernels/balance.py` takes them."""

from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from heatsweep.kernels import balance
from heatsweep.kernels.balance import Laws, Listed, PackedSystem, Stencil
from heatsweep.mesh.arrays.indexing import lower, upper
from heatsweep.mesh.arrays.links import ListedLinks
from heatsweep.mesh.body.anisotropy import is_isotropic
from heatsweep.problem.values.value import variables
from heatsweep.solvers.compiled import laws, neighbours, programs
from heatsweep.solvers.compiled.couplings import coupled_unknowns, pack_couplings, terms_of
from heatsweep.solvers.compiled.enclosures import exchanges_of, pack_enclosures
from heatsweep.solvers.interface.state import State
from heatsweep.system.enthalpy import Enthalpy
from heatsweep.system.parts.assembly import Latent, latent_heats
from heatsweep.system.parts.properties import PropertyFunction
from heatsweep.system.system import System
from heatsweep.system.terms.advection import Advection

_MOST_LAWS = 400  # each takes a millisecond and most of a megabyte
_SHORTEST_RUN = 24  # of equal nodes, that is worth a loop of its own
_SAME_MIXTURE = 12  # digits


def _mixtures(shares: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Find the distinct mixtures, given a flat array for each ingredient with its share in every entry.

    Returns a row of shares for each mixture, and the number of each entry's mixture.
    """
    # A sum with unrelated weights tells the columns apart, and is far quicker to sort than they are.
    key = sum(np.sqrt(np.pi + number) * np.log1p(share) for number, share in enumerate(shares))
    _, first, which = np.unique(np.round(key, _SAME_MIXTURE), return_index=True, return_inverse=True)
    return np.array([share[first] for share in shares]).T, which


def _run_ends(patterns: np.ndarray) -> np.ndarray:
    """Find the long runs of equal nodes in each pattern, and return them as `Stencil.run_ends`.

    The kernel takes a row's two ends apart from the rest.
    """
    count, _, nx = patterns.shape
    is_new = np.diff(patterns[:, : balance.SOUTH], prepend=np.nan).any(axis=1)
    is_new |= patterns[:, balance.WEST] != patterns[:, balance.EAST]
    is_new[:, :2] = is_new[:, -1] = True
    ends = np.full((count, nx), 1 - nx, dtype=np.intp)
    for own, marks in zip(ends, is_new, strict=True):
        starts = np.flatnonzero(marks)
        done = 1
        for run in np.flatnonzero(np.diff(starts) >= _SHORTEST_RUN):
            own[done] = -starts[run]
            own[starts[run]] = starts[run + 1]
            done = starts[run + 1]
    return ends


class _GridLinks(NamedTuple):
    """The links that may be in the stencil. The two lists have an array for each of the first conductors.

    Those are the ones along the grid's axes, and then any within its plane of triangles.
    """

    sizes: list[np.ndarray]  # the sum of the weights of each link's coefficients
    in_stencil: list[np.ndarray]  # whether it joins two free nodes that both have its own mixture
    mixtures: np.ndarray  # a row for each, with the share of each of `Packed.functions` in a link's size
    mixture_of_node: np.ndarray


class _NodeLaws(NamedTuple):
    """The free nodes, grouped by their laws θ(e) and u(e)."""

    rows: np.ndarray  # for each law: its shares of the capacities and of the latent heats, and its links' mixture
    law_of_node: np.ndarray


class Packed:
    """A system in the form that the kernels step, as `arrays`, with the conversions to and from their unknowns.

    The unknown is e = H/usual, where `usual` is each node's heat capacity off any peak, and 1 at nodes that are not
    free. `functions` lists the conductivities' functions of temperature, with None for a constant one. A system
    `has_laws` if any property varies with temperature.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.has_laws = bool(system.varying_coefficients)
        functions = [part.function for part in system.conduction.coefficients]
        self.functions: list[PropertyFunction | None] = list(dict.fromkeys(functions))
        self.usual = system.usual_capacity()
        self._usual_at_nodes = system.unknowns.at_nodes(self.usual)

    @classmethod
    def of(cls, system: System) -> "Packed | None":
        """Pack a system, unless the kernels lack its formulas, or its nodes have too many mixtures of properties."""
        if not programs.can_translate(system):
            return None
        packed = cls(system)
        if packed.has_laws and len(packed._node_laws.rows) > _MOST_LAWS:
            return None
        return packed

    @cached_property
    def _grid_links(self) -> _GridLinks:
        system = self.system
        # Among triangles, conductivities that differ by axis would give every link a mixture of its own.
        takes_plane = bool(system.grid.plane) and (not self.has_laws or all(map(is_isotropic, system.body.materials)))
        conductors = system.conduction.conductors[: len(system.grid.axes) + takes_plane]
        if not conductors:
            return _GridLinks([], [], np.eye(len(self.functions))[:1], np.zeros(system.shape, np.intp))
        sizes = [reduce(np.add, (part.weight.full for part in one.coefficients)) for one in conductors]
        in_stencil = [np.logical_and(*one.links.ends(system.free)) for one in conductors]
        mixtures, of_node = np.ones((1, 1)), np.zeros(1, np.intp)
        if self.has_laws:
            mixtures, flat = _mixtures([self._shares_of(function, sizes) for function in self.functions])
            by_conductor = np.split(flat, np.cumsum([size.size for size in sizes[:-1]], dtype=np.intp))
            of_links = [own.reshape(size.shape) for own, size in zip(by_conductor, sizes, strict=True)]
            # A node takes the mixture of the last of its links that conducts.
            of_node = np.zeros(system.shape, dtype=np.intp)
            for conductor, of_link, size in zip(conductors, of_links, sizes, strict=True):
                conductor.links.set_at_ends(of_node, of_link, size != 0)
            for conductor, of_link, inside in zip(conductors, of_links, in_stencil, strict=True):
                first, second = conductor.links.ends(of_node)
                inside &= (of_link == first) & (of_link == second)
        if isinstance(links := conductors[-1].links, ListedLinks):
            in_stencil[-1] = neighbours.that_fit(links, in_stencil[-1])
        return _GridLinks(sizes, in_stencil, mixtures, of_node)

    def _shares_of(self, function: PropertyFunction | None, sizes: list[np.ndarray]) -> np.ndarray:
        """Return one function's share in the size of each link, flat, for each of the first conductors in turn."""
        shares = []
        for conductor, size in zip(self.system.conduction.conductors, sizes, strict=False):
            weight = sum(part.weight.full for part in conductor.coefficients if part.function == function)
            shares.append(np.divide(weight, size, out=np.zeros(size.shape), where=size != 0).ravel())
        return np.concatenate(shares)

    @cached_property
    def in_plane(self) -> tuple[np.ndarray, ...]:
        """The stencil's `neighbours` and `weights`."""
        links, number = self._grid_links, len(self.system.grid.axes)
        if number == len(links.sizes):
            return np.empty((0, balance.NEIGHBOURS), np.uint32), np.empty((0, balance.NEIGHBOURS))
        listed = self.system.conduction.conductors[number].links
        assert isinstance(listed, ListedLinks)
        return neighbours.table(listed, links.sizes[number], links.in_stencil[number], self._usual_at_nodes)

    @cached_property
    def _node_laws(self) -> _NodeLaws:
        system, free = self.system, self.system.free
        weights = [part.weight.full for part in system.capacities]
        scales = [system.properties.typical(part.function) or 1.0 for part in system.capacities]
        for latent in self._latents:
            weights.append(system.unknowns.extended(latent.heat))
            scales.append(1.0)
        shares = [(weight / self.usual)[free] * scale for weight, scale in zip(weights, scales, strict=True)]
        rows, law_of_node = _mixtures([*shares, self._grid_links.mixture_of_node[free].astype(float)])
        return _NodeLaws(rows / [*scales, 1.0], law_of_node)

    @cached_property
    def _latents(self) -> list[Latent]:
        return latent_heats(self.system.mesh)

    @cached_property
    def rates(self) -> np.ndarray:
        """The stencil's coefficients at every node, as (rows of a pattern, nodes)."""
        system, links = self.system, self._grid_links
        shape, usual = system.grid.shape, self._usual_at_nodes
        rates = np.zeros((7 if len(shape) == 3 else 5, *shape))
        for dim in range(len(system.grid.axes)):
            size, inside = links.sizes[dim], links.in_stencil[dim]
            row = self.pattern_row(dim)
            np.divide(size, usual[upper(dim)], out=rates[row][upper(dim)], where=inside)
            np.divide(size, usual[lower(dim)], out=rates[row + 1][lower(dim)], where=inside)
        for source in system.loads.sources:
            if not variables(source.value) & {"t", "T"}:
                rates[balance.GAIN] += np.where(
                    system.unknowns.at_nodes(system.free), source.heat_rate(0.0, 0.0) / usual, 0
                )
        return rates.reshape(len(rates), -1)

    def pattern_row(self, dim: int) -> int:
        """Return the row of a pattern for the lower neighbour along `dim`. The next row is for the upper one."""
        if dim == len(self.system.grid.shape) - 1:
            return balance.WEST
        return balance.BACK if dim == 0 else balance.SOUTH

    @cached_property
    def arrays(self) -> PackedSystem:
        """The kernels' arguments. Making them also sets `constant_supply`, the heat rate of the constant sources."""
        system, rates = self.system, self.rates
        del self.rates  # the patterns take its place
        self.constant_supply = float(rates[balance.GAIN] @ self._usual_at_nodes.ravel())
        decay = rates[balance.WEST :].sum(axis=0)
        ends, conductances = self._listed_links()
        # With negative links, the fastest decay is bounded by the sum of the positive ones, and not by the diagonal.
        if (weights := self.in_plane[1]).size:
            decay += weights.clip(min=0).sum(axis=1)
        decay = np.append(decay, np.zeros(len(system.unknowns.lumps)))
        for nodes in ends[:2, conductances < 0]:
            np.subtract.at(
                decay, nodes, conductances[conductances < 0] * system.free.take(nodes) / self.usual.take(nodes)
            )
        stencil = self._stencil(rates, decay)
        heated = programs.heated_blocks(system)
        loaded = [block.nodes for block in heated] + [exchange.nodes for exchange in exchanges_of(system)]
        listed = self._listed(ends, conductances, loaded + coupled_unknowns(system), decay)
        return self._laws(decay), stencil, listed, programs.translate(system, heated, listed.nodes.astype(np.intp))

    def _stencil(self, rates: np.ndarray, decay: np.ndarray) -> Stencil:
        """Keep one pattern for all the rows of nodes that have the same `rates`."""
        shape = self.system.grid.shape
        rows = rates.reshape(len(rates), -1, shape[-1]).swapaxes(0, 1)
        seen: dict[bytes, int] = {}
        of_row = np.array([seen.setdefault(row.tobytes(), len(seen)) for row in rows])
        del seen
        _, firsts = np.unique(of_row, return_index=True)
        patterns = np.ascontiguousarray(rows[firsts])
        planes = shape[0] if len(shape) > 1 else 1
        fastest = 0.0 if self.has_laws else float(decay.max())
        return Stencil(patterns, _run_ends(patterns), of_row.reshape(planes, -1), fastest, *self.in_plane)

    def _listed_links(self) -> tuple[np.ndarray, np.ndarray]:
        """List each coefficient of the links that touch a free node and are not in the stencil.

        Returns their two nodes and the number of their function, as (3, links), and their conductances.
        """
        system = self.system
        flat = np.arange(system.grid.size).reshape(system.grid.shape)
        links = [np.empty((3, 0), np.intp)]
        conductances = [np.empty(0)]
        in_stencil = self._grid_links.in_stencil
        for number, conductor in enumerate(system.conduction.conductors):
            is_listed = np.logical_or(*conductor.links.ends(system.free))
            if number < len(in_stencil):
                is_listed &= ~in_stencil[number]
            index = np.nonzero(is_listed)
            first, second = (end[index] for end in conductor.links.ends(flat))
            for part in conductor.coefficients:
                weight = np.broadcast_to(part.weight.at(index), first.shape)
                function = np.full(len(first), self.functions.index(part.function))
                links.append(np.array([first, second, function])[:, weight != 0])
                conductances.append(weight[weight != 0])
        return np.concatenate(links, axis=1), np.concatenate(conductances)

    def _listed(
        self, ends: np.ndarray, conductances: np.ndarray, loaded: list[np.ndarray], decay: np.ndarray
    ) -> Listed:
        """Gather the listed links with their nodes, the Dirichlet nodes, and those that are `loaded`."""
        system, properties = self.system, self.system.properties
        nodes = np.unique(np.concatenate([system.dirichlet.nodes, *loaded, *ends[:2]]))
        ends[:2] = np.searchsorted(nodes, ends[:2])

        knots = np.empty(0)
        integrals = []
        intervals = np.empty(0, np.intp)
        carried = [function for term in terms_of(system, Advection) for function in term.links.functions]
        functions = list(dict.fromkeys(self.functions + carried))
        if (ends.size or carried) and any(functions):
            knots = properties.knots
            integrals = [laws.polynomials(properties, function).T for function in functions]
            intervals = np.full(len(nodes), np.searchsorted(knots, system.known_range[0]), dtype=np.intp)
        u, gained, conductance = np.zeros((3, len(nodes)))
        return Listed(
            nodes=nodes.astype(np.uint64),
            per_capacity=system.free.take(nodes) / self.usual.take(nodes),
            decay=decay[nodes],
            ends=np.ascontiguousarray(ends.T, dtype=np.uint64),
            conductances=conductances,
            knots=knots,
            integrals=np.array(integrals).reshape(len(integrals), len(knots) + 1, 5),
            intervals=intervals,
            u=u,
            gained=gained,
            conductance=conductance,
            enclosures=pack_enclosures(system, nodes),
            couplings=pack_couplings(system, nodes, functions),
        )

    def _laws(self, decay: np.ndarray) -> Laws:
        """Tabulate each law, one after another, and start each node at its law's piece for the coldest named value."""
        system = self.system
        if not self.has_laws:
            return Laws(np.empty((0, 8)), np.empty((0, 7)), np.empty(0, np.uint32))
        # The first law is of the nodes that are not free: θ = u = 0, whatever e is.
        potentials = [np.array([[np.nan, np.nan, *[0.0] * 6]])]
        temperatures = [np.zeros((1, 7))]
        pieces = np.zeros(system.unknowns.size, np.uint32)
        free = np.flatnonzero(system.free)
        zero = Enthalpy(system).reference
        count = len(system.capacities)
        for number, row in enumerate(self._node_laws.rows):
            nodes = free[self._node_laws.law_of_node == number]
            capacity: laws.Mixture = {}
            for part, share in zip(system.capacities, row[:count], strict=True):
                capacity[part.function] = capacity.get(part.function, 0.0) + share
            latent = [(one.temperature, rise) for one, rise in zip(self._latents, row[count:-1], strict=True)]
            conductivity = dict(zip(self.functions, self._grid_links.mixtures[int(row[-1])], strict=True))
            potential, temperature = laws.tabulate(
                system.properties, capacity, latent, conductivity, zero, system.known_range, decay[nodes].max()
            )
            start = int(np.searchsorted(temperature[:, balance.CUBIC], system.known_range[0]))
            pieces[nodes] = sum(map(len, potentials)) + min(start, len(temperature) - 1)
            potentials.append(potential)
            temperatures.append(temperature)
        return Laws(np.concatenate(potentials), np.concatenate(temperatures), pieces)

    def unknowns(self, state: State) -> np.ndarray:
        """Return the e of a state, flat, in an array of its own."""
        return state.u.flatten() if state.enthalpy is None else (state.enthalpy / self.usual).ravel()

    def fields(self, e: np.ndarray, t: float) -> tuple[np.ndarray, np.ndarray | None]:
        """Return the fields u and, if the system is nonlinear, H. The first may share its memory with `e`."""
        system = self.system
        enthalpy = None if system.is_linear else e.reshape(system.shape) * self.usual
        u = e
        if self.has_laws:
            u = np.empty(e.shape)
            balance.find_temperatures(self.arrays[0], e, u)
        u = u.reshape(system.shape)
        if system.dirichlet.surfaces:
            system.dirichlet.impose(u, t)
        return u, enthalpy
