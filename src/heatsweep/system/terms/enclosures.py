"""Radiation between the faces of cavities, and of cut-outs with shadows; and the film of a cavity's air.

Each end of a face owns the area A, and gets A·(ε·(G − σT⁴) + h·(Tₐ − T)), where T is its own temperature. G is the
irradiation of the whole face, from `enclosures/radiosity.py`. Tₐ = Σ hAT / Σ hA is the temperature of the air, which is
well mixed and stores no heat. Arrays over the ends have the shape (2, faces).
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Self

import numpy as np

from heatsweep.mesh.enclosures.enclosure import Enclosure, enclosures_of
from heatsweep.mesh.enclosures.spaces import Spaces, find_spaces, key_of
from heatsweep.mesh.enclosures.walls import Walls, find_walls
from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.values.units import STEFAN_BOLTZMANN
from heatsweep.problem.values.value import variables
from heatsweep.refusals import Refusal
from heatsweep.system.enclosures.exchange import NodeExchange, WallNodes
from heatsweep.system.enclosures.price import TermPrice, enclosure_price
from heatsweep.system.enclosures.radiosity import Radiosity
from heatsweep.system.enclosures.wall_data import WallData
from heatsweep.system.laws.radiation import BELOW_ZERO, COLDEST_GUESS
from heatsweep.system.parts.jacobian import DenseBlock, Jacobian
from heatsweep.system.terms.coupled import CoupledTerm, KeyedValue
from heatsweep.system.terms.surfaces import Surface

_MOST_FACES = 12_000  # of one enclosure, whose matrices then take about 7 GB


class EnclosureRadiation(CoupledTerm):
    """One term for all the `enclosures`. The walls of those that hold a gas are no surfaces, and so are inner nodes."""

    field = "emissivity"
    is_driving = False
    coldest_guess = COLDEST_GUESS

    @classmethod
    def of(cls, mesh: Mesh, surfaces: list[Surface]) -> list[Self]:
        if not mesh.problem.has_enclosures:
            return []
        spaces = find_spaces(mesh)
        walls = find_walls(mesh, spaces)
        return [cls(mesh, [one for one in surfaces if one.condition.shadows], spaces, walls)] if len(walls) else []

    def __init__(self, mesh: Mesh, surfaces: list[Surface], spaces: Spaces, walls: Walls) -> None:
        super().__init__(mesh, surfaces)
        self.units = mesh.problem.units
        self.sigma = STEFAN_BOLTZMANN * self.units.kelvins**4  # for the study's degrees
        self.walls = walls
        self.layers = spaces.filling.flat[walls.before].astype(np.intp)  # that each face looks into
        self.cell_shape = spaces.filling.shape
        self.wall_data = WallData(mesh, spaces, walls)
        self.enclosures = enclosures_of(mesh, spaces, walls)
        self.radiosities = [Radiosity(enclosure) for enclosure in self.enclosures]
        self._lay_out_members()

    def _lay_out_members(self) -> None:
        """Find a member for each end, and the share of its heat that each member takes.

        A node may be on several surfaces of one void, as at a corner. They share its heat by their areas.
        """
        size = self.mesh.grid.size
        of_ends = self.layers * size + self.walls.nodes  # a number for each node of each void
        on_surfaces = [np.empty(0, np.intp), *(np.array(one.faces.group) * size + one.nodes for one in self.surfaces)]
        inner = np.setdiff1d(of_ends, np.concatenate(on_surfaces))
        self.inner_nodes = inner % size
        numbers, firsts, self._group_of_member = np.unique(
            np.concatenate([*on_surfaces, inner]), return_index=True, return_inverse=True
        )
        self._group_of_end = np.searchsorted(numbers, of_ends)
        self._member_of_end = firsts[self._group_of_end]
        areas = np.concatenate([*(surface.site.area for surface in self.surfaces), np.ones(len(inner))])
        self._shares = areas / np.bincount(self._group_of_member, areas)[self._group_of_member]

    def heat_rate(self, u: np.ndarray, t: float) -> np.ndarray:
        u = u[self._member_of_end]
        rates = self.wall_data.emissivity.at(u, t) * self._surplus(u, t)
        if self.wall_data.film.pieces:
            films = self.wall_data.film.at(u, t) * self.units.kelvins
            rates += films * self._below_air(u, films)
        by_group = np.bincount(self._group_of_end.ravel(), (self.walls.areas * rates).ravel(), len(self._shares))
        return by_group[self._group_of_member] * self._shares

    def _black_emission(self, u: np.ndarray) -> np.ndarray:
        """Return σT⁴. It is odd in T, so that an iterate below absolute zero is pushed back up."""
        absolute = u - self.units.absolute_zero
        return self.sigma * absolute * abs(absolute) ** 3

    def _surplus(self, u: np.ndarray, t: float) -> np.ndarray:
        """Return G − σT⁴ at each end. Emissions are counted from that of one end, so equal ones cancel exactly."""
        emissivity = self.wall_data.emissivity.at(u, t)
        base = self._black_emission(u[0, self._first_faces])
        black = self._black_emission(u) - base
        ambient = self._black_emission(self.wall_data.ambient.at(u, t)).mean(axis=0) - base
        by_face = np.array([emissivity.mean(axis=0), (emissivity * black).mean(axis=0), ambient])
        irradiations = [own.irradiation(*by_face[:, own.enclosure.faces]) for own in self.radiosities]
        return np.asarray(np.concatenate(irradiations) - black)

    @cached_property
    def _first_faces(self) -> np.ndarray:
        """For each face, the first of its enclosure."""
        return np.concatenate([np.full(len(one.walls), one.faces.start) for one in self.enclosures])

    def _below_air(self, u: np.ndarray, films: np.ndarray) -> np.ndarray:
        """Return Tₐ − T at each end."""
        firsts = self._first_faces
        excess = u - u[0, firsts]
        weights = films * self.walls.areas
        totals, moments = (np.bincount(firsts, own.sum(axis=0))[firsts] for own in (weights, weights * excess))
        return np.divide(moments, totals, out=np.zeros(len(firsts)), where=totals > 0) - excess

    def add_to_jacobian(self, u: np.ndarray, t: float, jacobian: Jacobian) -> None:
        """Add a dense block for each enclosure.

        For each degree that an end warms, it gives off `emitting` more to the faces, and `shedding` more to the air.
        """
        data, kelvins = self.wall_data, self.units.kelvins
        u = u.take(self.walls.nodes)
        emissivity = data.emissivity.at(u, t)
        emitting = 4 * self.sigma * emissivity * abs(u - self.units.absolute_zero) ** 3
        if "T" in data.emissivity.variables:
            emitting -= data.emissivity.slope(u, t) * self._surplus(u, t)
        films = data.film.at(u, t) * kelvins
        shedding = films - data.film.slope(u, t) * kelvins * self._below_air(u, films)

        for enclosure, walls in zip(self.enclosures, self._wall_nodes, strict=True):
            own = np.s_[:, enclosure.faces]
            block = walls.net_absorbed(emissivity[own], -emitting[own])
            to_air, from_air = walls.integrated(shedding[own]), walls.integrated(films[own])
            if from_air.any():
                block -= np.outer(from_air / from_air.sum(), to_air)
                block[np.diag_indices(len(block))] += to_air
            jacobian.dense_blocks.append(DenseBlock(walls.nodes, block))

    @cached_property
    def _wall_nodes(self) -> list[WallNodes]:
        return [WallNodes(radiosity) for radiosity in self.radiosities]

    @property
    def is_constant(self) -> bool:
        """Whether `exchanges` can state it: no emissivity or film changes, and the ambient only with time."""
        data = self.wall_data
        return (data.emissivity.variables | data.film.variables).isdisjoint("tT") and data.ambient.variables <= {"t"}

    @cached_property
    def exchanges(self) -> list[NodeExchange]:
        """Each enclosure's heat rates as a matrix between its nodes, if the term `is_constant`."""
        anywhere = np.zeros(self.walls.nodes.shape)
        emissivity, films = (datum.at(anywhere, 0.0) for datum in (self.wall_data.emissivity, self.wall_data.film))
        found = []
        for enclosure, walls in zip(self.enclosures, self._wall_nodes, strict=True):
            own = np.s_[:, enclosure.faces]
            surface = self.mesh.body.layers[self.layers[enclosure.faces.start]].surface
            ambient = surface.surroundings if surface and enclosure.is_open else None
            found.append(walls.exchange(emissivity[own], self.sigma, ambient, films[own] * self.units.kelvins))
        return found

    @property
    def nonlinearity(self) -> str:
        return "radiation between faces"

    @property
    def block_sizes(self) -> list[int]:
        return [len(enclosure.walls) for enclosure in self.enclosures]

    @property
    def data(self) -> list[KeyedValue]:
        return [
            (piece.key, piece.value, {axis: at.ravel() for axis, at in piece.positions.items()})
            for datum in self.wall_data
            for piece in datum.pieces
        ]

    def prices(self, growth: float) -> list[TermPrice]:
        changes = not self.wall_data.emissivity.variables.isdisjoint("tT")
        return [enclosure_price(enclosure, growth, changes) for enclosure in self.enclosures]

    def anchors_surface(self, surface: Surface, times: list[float]) -> bool:
        """A surface is anchored if it sees the ambient."""
        if not (surface.condition.shadows and surface.condition.emissivity):
            return False
        is_own = np.isin(self.walls.nodes[0], surface.nodes) & (self.layers == surface.faces.group)
        is_radiating = is_own & self.wall_data.emissivity.is_given
        return any(enclosure.is_open and is_radiating[enclosure.faces].any() for enclosure in self.enclosures)

    def joined(self, cells: np.ndarray) -> Iterator[np.ndarray]:
        behind = np.broadcast_to(cells, self.cell_shape).flat[self.walls.behind]
        for enclosure in self.enclosures:
            for datum in (self.wall_data.emissivity, self.wall_data.film):
                yield behind[enclosure.faces][datum.is_given[enclosure.faces]]

    def refusals(self, times: np.ndarray) -> Iterator[Refusal]:
        for enclosure in self.enclosures:
            if len(enclosure.walls) > _MOST_FACES:
                yield self._too_many_faces(enclosure)
        for datum in self.wall_data:
            for t in times if "t" in datum.variables else [0.0]:
                for piece, end, value in datum.faults(np.zeros(self.walls.nodes.shape), t):
                    if "T" not in variables(piece.value):  # those are checked at the temperatures that they meet
                        when = f", t = {t:g}" if "t" in datum.variables else ""
                        place = self.mesh.grid.place(self.walls.nodes[end]) + when
                        yield Refusal(f"the expression is {value:.4g} at {place}, which it cannot be", piece.key)
                        return

    def _too_many_faces(self, enclosure: Enclosure) -> Refusal:
        return Refusal(
            f"has {len(enclosure.walls):,} faces on this grid, and the view factors of more than {_MOST_FACES:,} "
            "need too much memory. Use a coarser grid, or model a part between planes of symmetry",
            key_of(self.mesh.problem, int(self.layers[enclosure.faces.start])),
        )

    def fault(self, u: np.ndarray, t: float) -> tuple[int, str, str] | None:
        nodes = self.walls.nodes
        u = u.take(nodes)
        if u.min() < self.units.absolute_zero - 1e-6:
            return int(nodes.flat[u.argmin()]), *BELOW_ZERO
        for datum in self.wall_data:
            for _, end, value in datum.faults(u, t) if datum.variables & {"t", "T"} else ():
                what = f"the {datum.quantity.name} is {value:.4g} at {u[end]:.6g} {self.units.temperature}"
                return int(nodes[end]), what, "Give a law that holds wherever it is used, as with max() or a table"
        return None
