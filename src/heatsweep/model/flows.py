"""Heat flows through the sides, and the heat flux at the nodes, from the nodes' own balances."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from heatsweep.model.balance import Model
from heatsweep.model.grid import Factored, lower, upper
from heatsweep.model.surfaces import merged_nodes

_SLAB = 65_536  # nodes worked on at a time, which keeps temporaries in the cache


@dataclass(frozen=True)
class Crossing:
    heats: list[np.ndarray]  # into each node of each of the model's surfaces
    conducted: np.ndarray  # away from each fixed node, along each dimension


class Flows:
    def __init__(self, model: Model, split: Callable[[int, Callable[[int, int, int], None]], None]) -> None:
        """`split` shares a range out among threads."""
        self.model = model
        self.split = split
        self._facings: dict[int, tuple[np.ndarray, ...]] = {}

    def through_surfaces(self, u: np.ndarray, t: float) -> Crossing:
        """A fixed node takes in whatever closes its balance.

        Where fixed faces meet, what the node conducts along an axis came in through the face across that axis, and the
        rest is shared by area.
        """
        model, flat = self.model, u.reshape(-1)
        heats = {id(surface): surface.heat(flat[surface.nodes], t) for surface in model.open}
        along = np.zeros((model.grid.ndim, len(model.fixed)))
        for rim in model.rims:
            along[rim.dim, rim.slots] += model.rim_flow(rim, u)
        areas = self._held_areas
        rest = np.where(areas == 0, along, 0).sum(axis=0) + self._warming(u, t)
        if (source := model.source(t)) is not None:
            rest -= source.reshape(-1)[model.fixed]
        for surface in model.open:
            shared = ~model.free.reshape(-1)[surface.nodes]
            rest[np.searchsorted(model.fixed, surface.nodes[shared])] -= heats[id(surface)][shared]
        rest /= areas.sum(axis=0)
        for surface, slots in zip(model.held, model.held_slots, strict=True):
            heats[id(surface)] = (along[surface.dim, slots] / areas[surface.dim, slots] + rest[slots]) * surface.area
        return Crossing([heats[id(surface)] for surface in model.surfaces], along)

    @cached_property
    def _held_areas(self) -> np.ndarray:
        areas = np.zeros((self.model.grid.ndim, len(self.model.fixed)))
        for surface, slots in zip(self.model.held, self.model.held_slots, strict=True):
            areas[surface.dim, slots] += surface.area
        return areas

    def _warming(self, u: np.ndarray, t: float) -> np.ndarray | float:
        """The heat that fixed nodes store as their temperature moves."""
        model = self.model
        if not any(surface.varies_in_time for surface in model.held):
            return 0.0
        # One-sided, from the side on which the run has been, and clear of any jump at t itself.
        marks = np.concatenate([[0.0], model.events.breaks, model.problem.saves or ()])
        distances = abs(marks - t)
        nudge = 1e-5 * distances[distances > 1e-9 * t].min(initial=max(t, 1.0)) * (-1 if t > 0 else 1)
        first, second, third = (model.fixed_values(t + count * nudge) for count in (1, 2, 3))
        rate = (-5 * (first - second) + 3 * (second - third)) / (2 * nudge)
        index, own = np.unravel_index(model.fixed, model.shape), u.reshape(-1)[model.fixed]
        return rate * sum(term.weight.at(index) * model.slope(term.law, own) for term in model.capacities)

    def by_boundary(self, heats: list[np.ndarray]) -> np.ndarray:
        names = self.model.problem.boundaries
        totals = np.zeros(len(names))
        for surface, heat in zip(self.model.surfaces, heats, strict=True):
            totals[names.index(surface.name)] += heat.sum()
        return totals

    @cached_property
    def _per_area(self) -> list[list[np.ndarray]]:
        """Each link's conductance over its area."""
        model, grid, result = self.model, self.model.grid, []
        for dim, links in enumerate(model.conductances):
            axis = grid.axes[dim]
            area = grid.spread(model.body.solid, dim, axis.link * axis.widths)
            if area.core.size == 1 and all(term.weight.core.size == 1 for term in links):
                result.append([term.weight.core / grid.along(dim, axis.widths) for term in links])
            else:
                full = area.multiplied()
                result.append([_ratio(term.weight, full) for term in links])
        return result

    def flux(self, u: np.ndarray, crossing: Crossing, dim: int, out: np.ndarray) -> None:
        """W/m² along one dimension: interpolated between links inside the body, and as surfaces give it on them."""
        model, grid = self.model, self.model.grid
        widths, before = grid.axes[dim].widths, (slice(None),) * dim
        share, per_area = grid.along(dim, widths[1:] / (widths[1:] + widths[:-1])), self._per_area[dim]
        across = 0 if dim else min(1, grid.ndim - 1)
        thickness = max(1, _SLAB * model.shape[across] // grid.size) if across != dim else model.shape[0]
        starts = range(0, model.shape[across], thickness)

        def fill(_: int, first: int, last: int) -> None:
            for start in starts[first:last]:
                slab = (slice(None),) * across + (slice(start, start + thickness),)
                own = [array if array.shape[across] == 1 else array[slab] for array in per_area]
                with np.errstate(over="ignore", invalid="ignore"):
                    self._between_links(u[slab], own, dim, share, out[slab][(*before, slice(1, -1))])
                np.moveaxis(out[slab], dim, 0)[[0, -1]] = 0

        self.split(len(starts), fill)
        facing = [(s, heat) for s, heat in zip(model.surfaces, crossing.heats, strict=True) if s.dim == dim]
        if facing:
            nodes, slots, areas, at_edge = self._facing(dim)
            passing = np.concatenate([-surface.outward * heat for surface, heat in facing])
            out.reshape(-1)[nodes[at_edge]] = (np.bincount(slots, passing) / areas)[at_edge]
        self._extrapolate_to_corners(crossing.conducted[dim], dim, out.reshape(-1))
        out.reshape(-1)[model.body.void_nodes] = np.nan

    def _extrapolate_to_corners(self, conducted: np.ndarray, dim: int, flux: np.ndarray) -> None:
        """Where fixed faces meet, the balance cannot tell their fluxes apart, so the line of nodes behind decides."""
        model, areas = self.model, self._held_areas
        is_corner = (areas[dim] > 0) & (np.count_nonzero(areas, axis=0) > 1)
        if not is_corner.any() or model.shape[dim] < 3 or model.body.has_voids:
            return
        axis, nodes = model.grid.axes[dim], model.fixed[is_corner]
        at = np.unravel_index(nodes, model.shape)[dim]
        inward, link = np.where(at == 0, 1, -1), np.where(at == 0, 0, -1)
        link_area = areas[dim, is_corner] / axis.area[at] * (axis.link * axis.widths)[link]
        behind = nodes + inward * int(np.prod(model.shape[dim + 1 :]))
        flux[nodes] = 2 * inward * conducted[is_corner] / link_area - flux[behind]

    def _between_links(
        self, u: np.ndarray, per_area: list[np.ndarray], dim: int, share: np.ndarray, out: np.ndarray
    ) -> None:
        model, links = self.model, self.model.conductances[dim]
        if model.grid.axes[dim].is_even and len(links) == 1 and links[0].weight.core.size == 1:
            potential, before = model.potential(links[0].law, u), (slice(None),) * dim
            np.subtract(potential[(*before, slice(None, -2))], potential[(*before, slice(2, None))], out=out)
            out *= per_area[0].flat[0] / 2
            return
        on_links: Any = -sum(
            k * np.diff(model.potential(term.law, u), axis=dim) for k, term in zip(per_area, links, strict=True)
        )
        out[...] = share * on_links[lower(dim)] + (1 - share) * on_links[upper(dim)]
        if model.body.has_voids:
            is_solid: Any = sum(per_area) > 0
            out *= is_solid[lower(dim)] & is_solid[upper(dim)]

    def _facing(self, dim: int) -> tuple[np.ndarray, ...]:
        """The nodes on surfaces across `dim`: their whole area there, and whether they lack a link on one side."""
        if dim not in self._facings:
            model, axis = self.model, self.model.grid.axes[dim]
            facing = [surface for surface in model.surfaces if surface.dim == dim]
            nodes = merged_nodes(facing)
            slots = np.concatenate([np.searchsorted(nodes, surface.nodes) for surface in facing])
            index = np.unravel_index(nodes, model.shape)
            section = model.grid.spread(model.body.solid, dim, np.ones(len(axis.widths)))
            sides = []
            for link in (index[dim] - 1, index[dim]):
                exists = (link >= 0) & (link < len(axis.widths))
                sides.append(exists * section.at((*index[:dim], link * exists, *index[dim + 1 :])))
            self._facings[dim] = nodes, slots, np.maximum(*sides) * axis.area[index[dim]], np.minimum(*sides) == 0
        return self._facings[dim]


def _ratio(weight: Factored, area: np.ndarray) -> np.ndarray:
    return np.divide(weight.full, area, out=np.zeros(area.shape), where=area > 0)
