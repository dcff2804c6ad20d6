"""The heat that nodes get other than by conduction: from sources, and through Neumann and Robin surfaces."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np

from heatsweep.mesh.arrays.factored import Factored
from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.geometry import jumping_axes
from heatsweep.problem.values.value import Value, evaluate, times, variables
from heatsweep.refusals import Refusal
from heatsweep.system.laws.law import falling_slope
from heatsweep.system.terms.surfaces import Surface


@dataclass(frozen=True)
class Source:
    """Heat per volume, read at `positions`, and the volume of each node that it acts in."""

    value: Value
    volume: Factored
    positions: dict[str, Any]

    def heat_rate(self, u: Any, t: float) -> np.ndarray:
        # A formula need only make sense inside its own region.
        density = np.where(self.volume.core > 0, evaluate(self.value, {**self.positions, "t": t, "T": u}), 0.0)
        return Factored(self.volume.core * density, self.volume.weights).multiplied()


def sources_per_volume(mesh: Mesh) -> Iterator[tuple[Value, np.ndarray]]:
    """Yield each source in W/m³, with its cells."""
    body = mesh.body
    yield from body.sources_per_volume().items()
    for index, layer in enumerate(body.layers):
        if not layer.source or layer.source_basis == "volume":
            continue
        cells = body.heated_cells(index)
        if not cells.any():
            continue
        if layer.source_basis == "whole":
            yield times(layer.source, 1 / mesh.spread(cells).sum), cells
            continue
        for material, own in body.materials.items():
            if not (cells & own).any():
                continue
            if material.density is None:
                key = ("regions", index - 1, "source") if index else ("source",)
                raise Refusal(f"a source per mass needs the density of '{material.name}'", key)
            yield times(layer.source, material.density), cells & own


def find_sources(mesh: Mesh) -> list[Source]:
    """List the sources. Where one jumps at a node, each half of the cells round it is a source of its own."""
    grid = mesh.grid
    sources = []
    for value, cells in sources_per_volume(mesh):
        if value != 0:
            for halves in grid.halves(jumping_axes(mesh.problem, value)):
                sources.append(Source(value, mesh.spread(cells, halves), grid.beside(grid.nodes, halves)))
    return sources


class Loads:
    """The sources, and the surfaces that have no prescribed temperature. Fields have `shape`, and rates are in W."""

    def __init__(self, shape: tuple[int, ...], surfaces: list[Surface], sources: list[Source]) -> None:
        self.shape = shape
        self.surfaces = surfaces
        self.sources = sources
        self.laws = [law for surface in surfaces for law in surface.laws]
        self.source_varies = any("t" in variables(source.value) for source in sources)
        self.conductance_varies = any("t" in (surface.conductance_varies_with or ()) for surface in surfaces)
        self.thermal_sources = [source for source in sources if "T" in variables(source.value)]
        # Only the study's own data count here; radiation with a given emissivity does not.
        has_thermal_surfaces = any(surface.varies_with_temperature for surface in surfaces)
        self.varies_with_temperature = bool(self.thermal_sources) or has_thermal_surfaces
        self._latest: dict[float, np.ndarray] = {}

    @cached_property
    def thermal_nodes(self) -> list[np.ndarray]:
        """The flat indices of each surface and source whose data vary with T."""
        on_surfaces = [surface.nodes for surface in self.surfaces if surface.varies_with_temperature]
        return on_surfaces + [np.flatnonzero(source.volume.full) for source in self.thermal_sources]

    @property
    def is_driven(self) -> bool:
        """Whether heat is put in or taken out at any temperature, so that the body may leave the range of its data."""
        return bool(self.sources) or any(part.is_driving for part in self.laws)

    def source(self, u: np.ndarray | None, t: float) -> np.ndarray | None:
        """Return the heat rate of the sources in each node, or None if there are none.

        The caller must not change the array. A linear system needs no `u`.
        """
        if not self.sources:
            return None
        if self.thermal_sources:
            return reduce(np.add, (source.heat_rate(u, t) for source in self.sources))
        t = t if self.source_varies else 0.0
        if t not in self._latest:
            self._latest = {t: reduce(np.add, (source.heat_rate(None, t) for source in self.sources))}
        return self._latest[t]

    def heat_rate(self, u: np.ndarray, t: float) -> np.ndarray:
        """Return the heat rate into each node from the sources and the surfaces together, as a new field."""
        source = self.source(u, t)
        rate = np.zeros(self.shape) if source is None else source.copy()
        for surface in self.surfaces:
            rate.reshape(-1)[surface.nodes] += surface.heat_rate(u.reshape(-1)[surface.nodes], t)
        return rate

    def refuse_impossible_data(self, times: list[float]) -> None:
        """Raise SolveError if a surface's data make no sense at one of these times."""
        if not self.conductance_varies:
            return
        for t in times:
            for surface in self.surfaces:
                surface.linear_part(t)

    def conductance(self, u: np.ndarray, t: float) -> np.ndarray:
        """Return minus the derivative of each node's `heat_rate` by its own temperature."""
        conductance = np.zeros(self.shape)
        for source in self.thermal_sources:
            conductance += falling_slope(partial(source.heat_rate, t=t), u)
        for surface in self.surfaces:
            conductance.reshape(-1)[surface.nodes] += surface.conductance(u.reshape(-1)[surface.nodes], t)
        return conductance
