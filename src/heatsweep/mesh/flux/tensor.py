"""The heat flux at the nodes of a tensor grid: q = −k ∇u, in W/m²."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from heatsweep.mesh.arrays.factored import Factored
from heatsweep.mesh.arrays.groups import merged
from heatsweep.mesh.arrays.indexing import lower, planes_at, upper
from heatsweep.mesh.arrays.links import AxisLinks
from heatsweep.mesh.flux.interface import Conductance, Crossing, FluxPhysics, Split
from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.materials import SHEAR

_SLAB_NODES = 65_536  # worked on at a time, which keeps temporaries in the cache


@dataclass(frozen=True)
class _Facing:
    """The nodes of the surfaces across one dimension."""

    nodes: np.ndarray
    slots: np.ndarray  # in `nodes`, of the surfaces' own lists in turn
    area: np.ndarray  # the whole cross-section of each
    is_end: np.ndarray  # whether it lacks a link on one side


class TensorFlux:
    """Works out the flux: between the links inside the body, and on a surface from the heat that the surface passes."""

    def __init__(self, mesh: Mesh, physics: FluxPhysics, split: Split) -> None:
        self.mesh = mesh
        self.grid = mesh.grid
        self.physics = physics
        self.split = split
        self._facings: dict[int, _Facing] = {}

    def write(self, u: np.ndarray, crossing: Crossing, dim: int, out: np.ndarray) -> None:
        """Write the component along one dimension into the field `out`."""
        if self.mesh.has_paired_nodes:
            u = np.nan_to_num(self.mesh.shown(u.copy()))
        self._write_inside(u, dim, out)
        if self._shear:
            out += self._sheared(u, dim) * self._has_both_links(dim)
        flat = out.reshape(-1)
        pairs = zip(self.physics.openings, crossing.rates, strict=True)
        passing = [-surface.faces.outward * rate for surface, rate in pairs if surface.faces.dim == dim]
        if passing:
            facing = self._facing(dim)
            through = np.bincount(facing.slots, np.concatenate(passing)) / facing.area
            flat[facing.nodes[facing.is_end]] = through[facing.is_end]
        self._extrapolate_to_corners(crossing.conducted[dim], dim, flat)
        self.mesh.shown(out)

    def share_where_faces_meet(self, u: np.ndarray, rates: list[np.ndarray]) -> None:
        """Let each face take what kxy sends through it. All other heat is conducted along the axes."""
        if not self._shear:
            return
        physics = self.physics
        sheared = [self._sheared(np.nan_to_num(self.mesh.shown(u.copy())), dim) for dim in (0, 1)]
        held = {number: one for number, one in enumerate(physics.openings) if one.faces.condition.is_dirichlet}
        total = np.zeros(len(physics.dirichlet_nodes))
        for number, opening in held.items():
            entering = -opening.faces.outward * sheared[opening.faces.dim].take(opening.nodes) * opening.area
            rates[number] = rates[number] + entering
            total[np.searchsorted(physics.dirichlet_nodes, opening.nodes)] += entering
        per_area = total / physics.dirichlet_areas.sum(axis=0)
        for number, opening in held.items():
            rates[number] -= per_area[np.searchsorted(physics.dirichlet_nodes, opening.nodes)] * opening.area

    @cached_property
    def _shear(self) -> list[Conductance]:
        """kxy of each cell, if the body is a plate with a tilted material."""
        return self.physics.conductivity(SHEAR, lambda cells, read, _: Factored(read(cells, self.grid.centres), []))

    def _sheared(self, u: np.ndarray, dim: int) -> np.ndarray:
        """Return −kxy times the slope across `dim`, as a mean over the cells round each node."""
        grid, other = self.grid, 1 - dim
        widths = grid.along(other, grid.axes[other].widths)
        by_cell: Any = 0.0
        for part in self._shear:
            changes = np.diff(part.potential(u), axis=other)
            by_cell -= part.weight.full * (changes[lower(dim)] + changes[upper(dim)]) / 2
        total = self.mesh.spread(by_cell / np.where(widths, widths, np.inf)).full
        volume = self.mesh.spread(self.mesh.body.solid).full
        return np.divide(total, volume, out=np.zeros(grid.shape), where=volume > 0)

    def _has_both_links(self, dim: int) -> np.ndarray:
        """Mark the nodes that conduct both ways along `dim`, and so lie on no surface across it."""
        conducts = np.broadcast_to(sum(self._per_area[dim]) > 0, np.diff(np.empty(self.grid.shape), axis=dim).shape)
        conducts = conducts | self.grid.along(dim, self.grid.axes[dim].widths == 0)
        ends = [(1, 1) if other == dim else (0, 0) for other in range(self.grid.ndim)]
        padded = np.pad(conducts, ends, "wrap" if self.grid.axes[dim].is_periodic else "constant")
        return np.asarray(padded[lower(dim)] & padded[upper(dim)])

    @cached_property
    def _per_area(self) -> list[list[np.ndarray]]:
        """Each link's conductance over its area, by dimension and coefficient."""
        grid = self.grid
        result = []
        for dim, axis in enumerate(grid.axes):
            weights = [part.weight for part in self.physics.along_axes[dim]]
            section = grid.spread(self.mesh.body.solid, dim, axis.link * axis.widths)
            if not axis.gaps.size and section.core.size == 1 and all(weight.core.size == 1 for weight in weights):
                result.append([weight.core / grid.along(dim, axis.widths) for weight in weights])
            else:
                area = section.multiplied()
                result.append([np.divide(one.full, area, out=np.zeros(area.shape), where=area > 0) for one in weights])
        return result

    def _write_inside(self, u: np.ndarray, dim: int, out: np.ndarray) -> None:
        """Write the flux between the links, in slabs across another dimension, and zero at both ends of `dim`."""
        grid, shape = self.grid, self.grid.shape
        per_area = self._per_area[dim]
        across = 1 if dim == 0 and grid.ndim > 1 else 0
        thickness = max(1, _SLAB_NODES * shape[across] // grid.size) if grid.ndim > 1 else shape[0]
        starts = range(0, shape[across], thickness)
        inner = (slice(None),) * dim + (slice(1, -1),)

        def fill(_: int, first: int, last: int) -> None:
            for start in starts[first:last]:
                slab = (slice(None),) * across + (slice(start, start + thickness),)
                own = [array if array.shape[across] == 1 else array[slab] for array in per_area]
                with np.errstate(over="ignore", invalid="ignore"):
                    self._between_links(u[slab], own, dim, out[slab][inner])
                np.moveaxis(out[slab], dim, 0)[[0, -1]] = 0

        self.split(len(starts), fill)
        if grid.axes[dim].is_periodic:
            self._across_periodic_sides(u, dim, out)

    def _across_periodic_sides(self, u: np.ndarray, dim: int, out: np.ndarray) -> None:
        """Write the flux at both ends of `dim`, which is linear between the middles of the last link and the first."""
        ends = [0, -1]
        widths = self.grid.axes[dim].widths[ends]
        per_area = [of_part.take(ends, dim) for of_part in self._per_area[dim]]
        on_links: Any = 0.0
        for part, conductance in zip(self.physics.along_axes[dim], per_area, strict=True):
            low = part.potential(u.take([0, -2], dim))
            high = part.potential(u.take([1, -1], dim))
            on_links = on_links + conductance * (low - high)
        is_solid = np.broadcast_to(sum(per_area) > 0, on_links.shape).all(axis=dim)
        np.moveaxis(out, dim, 0)[ends] = np.average(on_links, dim, widths[::-1]) * is_solid

    def _between_links(self, u: np.ndarray, per_area: list[np.ndarray], dim: int, out: np.ndarray) -> None:
        """Write the flux at the inner nodes, which is linear between the middles of a node's two links.

        On an even axis of one material, that is the central difference.
        """
        coefficients = self.physics.along_axes[dim]
        axis = self.grid.axes[dim]
        potentials = [part.potential(u) for part in coefficients]
        if axis.is_even and len(coefficients) == 1 and coefficients[0].weight.core.size == 1:
            before = (slice(None),) * dim
            [potential] = potentials
            np.subtract(potential[*before, :-2], potential[*before, 2:], out=out)
            out *= per_area[0].flat[0] / 2
            return
        on_links: Any = -sum(
            k * np.diff(potential, axis=dim) for k, potential in zip(per_area, potentials, strict=True)
        )
        is_solid: Any = sum(per_area) > 0
        if axis.gaps.size:  # the flux runs on across a contact
            earlier, at, later = (planes_at(dim, axis.gaps + way) for way in (-1, 0, 1))
            width_before = axis.widths[axis.gaps - 1]
            width_after = axis.widths[axis.gaps + 1]
            nearer = self.grid.along(dim, width_after / (width_before + width_after))
            on_links[at] = nearer * on_links[earlier] + (1 - nearer) * on_links[later]
            is_solid[at] = is_solid[earlier] & is_solid[later]
        share = self.grid.along(dim, axis.widths[1:] / (axis.widths[1:] + axis.widths[:-1]))
        out[...] = share * on_links[lower(dim)] + (1 - share) * on_links[upper(dim)]
        if self.mesh.has_idle_nodes:
            out *= is_solid[lower(dim)] & is_solid[upper(dim)]

    def _extrapolate_to_corners(self, conducted: np.ndarray, dim: int, flux: np.ndarray) -> None:
        """Extrapolate the flux from the nodes behind where Dirichlet faces meet, as the balance cannot part theirs."""
        areas = self.physics.dirichlet_areas
        is_corner = (areas[dim] > 0) & (np.count_nonzero(areas, axis=0) > 1)
        if not is_corner.any() or self.grid.shape[dim] < 3 or not self.mesh.is_plain or self._shear:
            return
        axis = self.grid.axes[dim]
        nodes = self.physics.dirichlet_nodes[is_corner]
        at = np.unravel_index(nodes, self.grid.shape)[dim]
        inward = np.where(at == 0, 1, -1)
        link = np.where(at == 0, 0, -1)
        link_area = areas[dim, is_corner] / axis.area[at] * (axis.link * axis.widths)[link]
        behind = nodes + inward * AxisLinks(self.grid.shape, dim).stride
        flux[nodes] = 2 * inward * conducted[is_corner] / link_area - flux[behind]

    def _facing(self, dim: int) -> _Facing:
        if dim not in self._facings:
            axis = self.grid.axes[dim]
            surfaces = [surface for surface in self.physics.openings if surface.faces.dim == dim]
            nodes = merged([surface.nodes for surface in surfaces])
            slots = np.concatenate([np.searchsorted(nodes, surface.nodes) for surface in surfaces])
            index = np.unravel_index(nodes, self.grid.shape)
            section = self.grid.spread(self.mesh.body.solid, dim, np.ones(len(axis.widths)))
            sections = []  # of the links before and after each node, or 0 where it has none
            for link in (index[dim] - 1, index[dim]):
                exists = (link >= 0) & (link < len(axis.widths))
                link_index = (*index[:dim], np.where(exists, link, 0), *index[dim + 1 :])
                sections.append(np.where(exists, section.at(link_index), 0.0))
            area = np.maximum(*sections) * axis.area[index[dim]]
            is_end = np.minimum(*sections) == 0
            if self.mesh.has_paired_nodes:
                # A node has the faces of those tied to it too, and a contact's gap is no link.
                area = np.bincount(slots, np.concatenate([surface.area for surface in surfaces]))
                is_end |= np.isin(index[dim], [*axis.gaps, *(axis.gaps + 1)])
            self._facings[dim] = _Facing(nodes, slots, area, is_end)
        return self._facings[dim]
