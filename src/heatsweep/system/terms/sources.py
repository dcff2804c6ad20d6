"""Heat that is generated within the body."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import numpy as np

from heatsweep.mesh.arrays.factored import Factored
from heatsweep.mesh.body.array_means import mean_of_source
from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.arrays import is_small
from heatsweep.problem.geometry import jumping_axes
from heatsweep.problem.values.pixels import Pixels
from heatsweep.problem.values.value import Value, evaluate, times, variables
from heatsweep.refusals import Refusal
from heatsweep.system.laws.law import falling_slope
from heatsweep.system.parts.jacobian import Jacobian
from heatsweep.system.parts.unknowns import Unknowns
from heatsweep.system.terms.term import Term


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
    for given, cells in sources_per_volume(mesh):
        if given != 0:
            value = mesh.averager.over_cells(given)
            all_halves = grid.halves(jumping_axes(mesh.problem, value))
            own = [Source(value, mesh.spread(cells, halves), grid.beside(grid.nodes, halves)) for halves in all_halves]
            sources += _with_its_own_heat(mesh, given, own)
    return sources


def _with_its_own_heat(mesh: Mesh, given: Value, sources: list[Source]) -> list[Source]:
    """Correct the sources of a large array on triangles, which only sample its means, so that they give its heat.

    They are scaled, so that what is unheated stays so. An array of both signs may sum to nothing, and is shifted.
    """
    problem = mesh.problem
    if not (problem.has_shapes and isinstance(given, Pixels)):
        return sources
    if is_small(given, problem.domain) or mesh.averager.can_sample(given):
        return sources
    volume = sum(source.volume.sum for source in sources)
    sampled = float(sum(source.heat_rate(None, 0.0).sum() for source in sources) / volume)
    if (mean := mean_of_source(mesh.body, given)) is None:
        return sources
    lowest, highest = given.extremes
    if lowest < 0 < highest or not sampled:
        return sources + [replace(source, value=mean - sampled) for source in sources]
    return [replace(source, value=times(source.value, mean / sampled)) for source in sources]


class Generation(Term):
    """The heat of all the `sources`: each node gets its volume times q(x, t, T), in W/m³."""

    def __init__(self, sources: list[Source], unknowns: Unknowns) -> None:
        self.sources = sources
        self.unknowns = unknowns
        self.varies_in_time = any("t" in variables(source.value) for source in sources)
        self.thermal_sources = [source for source in sources if "T" in variables(source.value)]
        self.is_linear = not self.thermal_sources
        self._latest: dict[float, np.ndarray] = {}

    def generated(self, u: np.ndarray | None, t: float) -> np.ndarray | None:
        """A linear term needs no `u`."""
        if not self.sources:
            return None
        if self.thermal_sources:
            assert u is not None
            return self._summed(self.unknowns.at_nodes(u), t)
        t = t if self.varies_in_time else 0.0
        if t not in self._latest:
            self._latest = {t: self._summed(None, t)}
        return self._latest[t]

    def _summed(self, field: np.ndarray | None, t: float) -> np.ndarray:
        return self.unknowns.extended(reduce(np.add, (source.heat_rate(field, t) for source in self.sources)))

    def add_heat_rate(self, u: np.ndarray, t: float, rate: np.ndarray) -> None:
        if self.sources:
            rate += self.generated(u, t)

    def add_to_jacobian(self, u: np.ndarray, t: float, jacobian: Jacobian) -> None:
        diagonal = self.unknowns.at_nodes(jacobian.diagonal_term)
        for source in self.thermal_sources:
            diagonal += falling_slope(partial(source.heat_rate, t=t), self.unknowns.at_nodes(u))
