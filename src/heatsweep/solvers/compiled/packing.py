"""Sorts a system's links into a stencil and a list, and its nodes by their laws, as `kernels/balance.py` takes them."""

from functools import cached_property, reduce

import numpy as np

from heatsweep.kernels import balance
from heatsweep.kernels.balance import Body, Laws, Listed, Stencil
from heatsweep.mesh.arrays.indexing import lower, upper
from heatsweep.mesh.arrays.links import AxisLinks
from heatsweep.problem.values.value import variables
from heatsweep.solvers.compiled import laws, programs
from heatsweep.solvers.interface.state import State
from heatsweep.system.enthalpy import Enthalpy
from heatsweep.system.parts.assembly import Latent, latent_heats
from heatsweep.system.parts.properties import PropertyFunction
from heatsweep.system.system import System

_MOST_LAWS = 400  # each takes a millisecond and most of a megabyte
_SHORTEST_RUN = 24  # of equal nodes, that is worth a loop of its own
_SAME_MIXTURE = 12  # digits


def _mixtures(shares: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The distinct columns of these flat arrays, as rows; and which of them each entry has."""
    # A sum with unrelated weights tells the columns apart, and is far quicker to sort than they are.
    key = sum(np.sqrt(np.pi + number) * np.log1p(share) for number, share in enumerate(shares))
    _, first, which = np.unique(np.round(key, _SAME_MIXTURE), return_index=True, return_inverse=True)
    return np.array([share[first] for share in shares]).T, which


def _run_ends(patterns: np.ndarray) -> np.ndarray:
    """For `Stencil`. The kernel takes a row's two ends apart from the rest."""
    count, _, nx = patterns.shape
    is_new = np.diff(patterns[:, : balance.SOUTH], prepend=np.nan).any(axis=1)
    is_new |= patterns[:, balance.WEST] != patterns[:, balance.EAST]
    is_new[:, :2] = is_new[:, -1] = True
    ends = np.full((count, nx), 1 - nx, dtype=np.intp)
    for own, marks in zip(ends, is_new, strict=True):
        starts, done = np.flatnonzero(marks), 1
        for run in np.flatnonzero(np.diff(starts) >= _SHORTEST_RUN):
            own[done], own[starts[run]] = -starts[run], starts[run + 1]
            done = starts[run + 1]
    return ends


class Packed:
    """`usual` is each node's heat capacity off any peak, so e = H/usual. It is 1 at nodes that are not free."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.has_laws = bool(system.property_terms)
        self.functions: list[PropertyFunction | None] = [*dict.fromkeys(t.function for t in system.conduction.terms)]
        self.usual = system.usual_capacity()

    @classmethod
    def of(cls, system: System) -> "Packed | None":
        """None if it has formulas that the kernels lack, or properties whose mixture changes from node to node."""
        if not programs.can_translate(system):
            return None
        packed = cls(system)
        return packed if not packed.has_laws or len(packed._nodes_by_law[0]) <= _MOST_LAWS else None

    @cached_property
    def _grid_links(self) -> tuple[list[np.ndarray], list[np.ndarray], np.ndarray, np.ndarray]:
        """By dimension, the links' sizes and whether they are in the stencil; then the mixtures, and each node's."""
        system, sizes, which = self.system, [], []
        by_function: list[list[np.ndarray]] = [[] for _ in self.functions]
        conductors = system.conduction.conductors[: len(system.grid.axes)]
        if not conductors:  # a fitted plane, whose links are all listed
            return [], [], np.eye(len(self.functions))[:1], np.zeros(system.shape, np.intp)
        for conductor in conductors:
            sizes.append(reduce(np.add, (term.weight.full for term in conductor.terms)))
            for own, function in zip(by_function, self.functions, strict=True) if self.has_laws else ():
                weight = sum(term.weight.full for term in conductor.terms if term.function == function)
                own.append(np.divide(weight, sizes[-1], out=np.zeros(sizes[-1].shape), where=sizes[-1] > 0).ravel())
        is_inside = [np.logical_and(*conductor.links.ends(system.free)) for conductor in conductors]
        if not self.has_laws:
            return sizes, is_inside, np.ones((1, 1)), np.zeros(1, np.intp)
        mixtures, flat = _mixtures([np.concatenate(own) for own in by_function])
        of_node = np.zeros(system.shape, dtype=np.intp)
        for dim, part in enumerate(np.split(flat, np.cumsum([size.size for size in sizes[:-1]], dtype=np.intp))):
            which.append(part.reshape(sizes[dim].shape))
            for end in (lower, upper):
                np.copyto(of_node[end(dim)], which[dim], where=sizes[dim] > 0)
        for dim, part in enumerate(which):
            is_inside[dim] &= (part == of_node[lower(dim)]) & (part == of_node[upper(dim)])
        return sizes, is_inside, mixtures, of_node

    @cached_property
    def _nodes_by_law(self) -> tuple[np.ndarray, np.ndarray]:
        """A row for each law: its shares of the capacities and latent heats, and its links' mixture. Each node's."""
        system, free = self.system, self.system.free
        weights = [term.weight.full for term in system.capacities] + [one.heat for one in self._latents]
        scales = [system.properties.typical(term.function) or 1.0 for term in system.capacities] + [1.0] * len(
            self._latents
        )
        shares = [(weight / self.usual)[free] * scale for weight, scale in zip(weights, scales, strict=True)]
        rows, which = _mixtures([*shares, self._grid_links[3][free].astype(float)])
        return rows / [*scales, 1.0], which

    @cached_property
    def _latents(self) -> list[Latent]:
        return latent_heats(self.system.mesh)

    @cached_property
    def rates(self) -> np.ndarray:
        """(rows of a pattern, nodes): the stencil at every node."""
        system, (sizes, is_inside, _, _) = self.system, self._grid_links
        rates = np.zeros((7 if len(system.shape) == 3 else 5, *system.shape))
        for dim, (size, inside) in enumerate(zip(sizes, is_inside, strict=True)):
            row = self.pattern_row(dim)
            np.divide(size, self.usual[upper(dim)], out=rates[row][upper(dim)], where=inside)
            np.divide(size, self.usual[lower(dim)], out=rates[row + 1][lower(dim)], where=inside)
        for source in system.loads.sources:
            if not variables(source.value) & {"t", "T"}:
                rates[balance.GAIN] += np.where(system.free, source.heat_rate(0.0, 0.0) / self.usual, 0.0)
        return rates.reshape(len(rates), -1)

    def pattern_row(self, dim: int) -> int:
        """Towards the lower neighbour along `dim`. The next is towards the upper."""
        if dim == len(self.system.shape) - 1:
            return balance.WEST
        return balance.BACK if dim == 0 else balance.SOUTH

    @cached_property
    def body(self) -> Body:
        system, rates = self.system, self.rates
        del self.rates  # the patterns take its place
        self.constant_supply = float(rates[balance.GAIN] @ self.usual.ravel())
        decay = rates[balance.WEST :].sum(axis=0)
        rows = rates.reshape(len(rates), -1, system.shape[-1]).swapaxes(0, 1)
        seen: dict[bytes, int] = {}
        of_row = np.array([seen.setdefault(row.tobytes(), len(seen)) for row in rows])
        del seen
        patterns = np.ascontiguousarray(rows[np.unique(of_row, return_index=True)[1]])
        planes = system.shape[0] if len(system.shape) > 1 else 1
        stencil = Stencil(
            patterns, _run_ends(patterns), of_row.reshape(planes, -1), 0.0 if self.has_laws else float(decay.max())
        )
        heated = programs.heated_blocks(system)
        listed = self._listed([block.nodes for block in heated], decay)
        return self._laws(decay), stencil, listed, programs.translate(system, heated, listed.nodes.astype(np.intp))

    def _listed(self, loaded: list[np.ndarray], decay: np.ndarray) -> Listed:
        system, properties = self.system, self.system.properties
        flat = np.arange(system.grid.size).reshape(system.shape)
        links, conductances = [np.empty((3, 0), np.intp)], [np.empty(0)]
        for conductor in system.conduction.conductors:
            is_listed = np.logical_or(*conductor.links.ends(system.free))
            if isinstance(conductor.links, AxisLinks):
                is_listed &= ~self._grid_links[1][conductor.links.dim]
            index = np.nonzero(is_listed)
            first, second = (end[index] for end in conductor.links.ends(flat))
            for term in conductor.terms:
                weight = np.broadcast_to(term.weight.at(index), first.shape)
                function = np.full(len(first), self.functions.index(term.function))
                links.append(np.array([first, second, function])[:, weight > 0])
                conductances.append(weight[weight > 0])
        ends = np.concatenate(links, axis=1)
        nodes = np.unique(np.concatenate([system.dirichlet.nodes, *loaded, *ends[:2]]))
        ends[:2] = np.searchsorted(nodes, ends[:2])
        knots = properties.knots if ends.size and not system.conduction.is_linear else np.empty(0)
        integrals = [laws.polynomials(properties, function).T for function in self.functions] if knots.size else []
        start = np.searchsorted(knots, system.known_range[0]) if knots.size else 0
        return Listed(
            nodes.astype(np.uint64),
            system.free.take(nodes) / self.usual.take(nodes),
            decay[nodes],
            np.ascontiguousarray(ends.T, dtype=np.uint64),
            np.concatenate(conductances),
            knots,
            np.array(integrals).reshape(len(integrals), len(knots) + 1, 5),
            np.full(len(nodes) if knots.size else 0, start, dtype=np.intp),
            *np.zeros((3, len(nodes))),
        )

    def _laws(self, decay: np.ndarray) -> Laws:
        system = self.system
        if not self.has_laws:
            return Laws(np.empty((0, 8)), np.empty((0, 7)), np.empty(0, np.uint32))
        # The first law is of the nodes that are not free: θ = u = 0, whatever e is.
        potentials, temperatures = [np.array([[np.nan, np.nan, *[0.0] * 6]])], [np.zeros((1, 7))]
        pieces, free, zero = (
            np.zeros(system.grid.size, np.uint32),
            np.flatnonzero(system.free),
            Enthalpy(system).reference,
        )
        rows, which = self._nodes_by_law
        for number, row in enumerate(rows):
            nodes, count = free[which == number], len(system.capacities)
            capacity: laws.Mixture = {}
            for term, share in zip(system.capacities, row, strict=False):
                capacity[term.function] = capacity.get(term.function, 0.0) + share
            latent = [(one.temperature, rise) for one, rise in zip(self._latents, row[count:-1], strict=True)]
            conductivity = dict(zip(self.functions, self._grid_links[2][int(row[-1])], strict=True))
            tables = laws.tabulate(
                system.properties, capacity, latent, conductivity, zero, system.known_range, decay[nodes].max()
            )
            start = int(np.searchsorted(tables[1][:, balance.CUBIC], system.known_range[0]))
            pieces[nodes] = sum(map(len, potentials)) + min(start, len(tables[1]) - 1)
            potentials.append(tables[0])
            temperatures.append(tables[1])
        return Laws(np.concatenate(potentials), np.concatenate(temperatures), pieces)

    def unknowns(self, state: State) -> np.ndarray:
        """e, flat, in an array of its own."""
        return state.u.flatten() if state.enthalpy is None else (state.enthalpy / self.usual).ravel()

    def fields(self, e: np.ndarray, t: float) -> tuple[np.ndarray, np.ndarray | None]:
        """u, and H if the system is nonlinear. `e` may become the first."""
        system, u = self.system, e
        enthalpy = None if system.is_linear else e.reshape(system.shape) * self.usual
        if self.has_laws:
            u = np.empty(e.shape)
            balance.find_temperatures(self.body[0], e, u)
        u = u.reshape(system.shape)
        return system.dirichlet.impose(u, t) if system.dirichlet.surfaces else u, enthalpy
