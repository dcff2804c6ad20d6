"""The body's faces, as lists of nodes with their areas, and the heat that a condition passes through them."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from heatsweep.errors import SolveError
from heatsweep.model.body import Body, topmost
from heatsweep.study.case import Condition, Material, Problem
from heatsweep.study.shape import jumping_axes
from heatsweep.study.values.units import Units
from heatsweep.study.values.value import Value, evaluate, variables

STEFAN_BOLTZMANN = 5.670374419e-8


@dataclass
class Surface:
    """Faces with one condition that all look the same way. No node is listed twice."""

    name: str
    condition: Condition
    dim: int
    outward: int  # +1 or -1 along the axis
    nodes: np.ndarray
    area: np.ndarray
    positions: dict[str, Any]
    units: Units
    # Behind a prescribed gradient, whose heat flux depends on the conductivity there.
    material: Material | None = None
    axis_number: int = 0
    _recent: dict[float, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)

    @cached_property
    def varies_in_time(self) -> bool:
        return any("t" in variables(value) for value in self.condition.given().values())

    @cached_property
    def gradient_is_nonlinear(self) -> bool:
        if self.material is None:
            return False
        return bool(self.material.melting) or "T" in variables(self.material.conductivity[self.axis_number])

    def value(self, value: Value | None, t: Any) -> Any:
        return 0.0 if value is None else evaluate(value, {**self.positions, "t": t})

    def linear_terms(self, t: float) -> tuple[np.ndarray, np.ndarray]:
        """(load, film), where the heat into each node is load - film * u, in W."""
        t = t if self.varies_in_time else 0.0
        if t not in self._recent:
            if len(self._recent) > 2:
                self._recent.clear()
            condition = self.condition
            film = self.value(condition.h, t) * self.units.kelvins * self.area
            if film.min() < 0:
                raise SolveError(
                    f"h is negative on {self.name} at t = {t:g}. Keep it at zero or above, as with max(0, ...)"
                )
            load = self.value(condition.flux, t) * self.area + film * self.value(condition.fluid, t)
            if self.material and not self.gradient_is_nonlinear:
                load = load + self._gradient_heat(0.0, t)
            self._recent[t] = load, film
        return self._recent[t]

    def heat(self, u: np.ndarray, t: float) -> np.ndarray:
        """The heat into each node, given those nodes' temperatures."""
        load, film = self.linear_terms(t)
        heat = load - film * u
        if self.condition.emissivity is not None:
            own, other = self._absolute(u), self._absolute(self.value(self.condition.surroundings, t))
            # Odd in its own temperature, so that an iterate below absolute zero is pushed back up.
            heat += self._radiance(t) * (other**4 - own * abs(own) ** 3)
        return heat + self._gradient_heat(u, t) if self.gradient_is_nonlinear else heat

    def stiffness(self, u: np.ndarray, t: float) -> np.ndarray:
        """How much less heat each node gets for each degree that it warms."""
        stiffness = self.linear_terms(t)[1]
        if self.condition.emissivity is not None:
            stiffness = stiffness + 4 * self._radiance(t) * abs(self._absolute(u)) ** 3 * self.units.kelvins
        if self.gradient_is_nonlinear:
            stiffness = stiffness - (self._gradient_heat(u + 1e-5, t) - self._gradient_heat(u, t)) / 1e-5
        return stiffness

    def _absolute(self, u: Any) -> Any:
        return (u - self.units.absolute_zero) * self.units.kelvins

    def _radiance(self, t: float) -> np.ndarray:
        return STEFAN_BOLTZMANN * self.value(self.condition.emissivity, t) * self.area

    def _gradient_heat(self, u: Any, t: float) -> np.ndarray:
        assert self.material is not None
        at = {**self.positions, "T": u}
        conductivity = evaluate(self.material.conductivity[self.axis_number], at)
        if melting := self.material.melting:
            # Over a hundredth of a kelvin, since a flux that jumps can leave an implicit step without a solution.
            liquid = np.clip((u - melting.temperature) * self.units.kelvins / 0.01, 0, 1)
            conductivity = conductivity + liquid * (evaluate(melting.conductivity[self.axis_number], at) - conductivity)
        gradient = self.value(self.condition.gradient, t) * self.units.kelvins / self.units.metres
        return self.outward * conductivity * gradient * self.area


def merged_nodes(surfaces: list[Surface]) -> np.ndarray:
    """Sorted, each once. The lists are sorted already, which makes this many times quicker than `np.unique`."""
    nodes = np.sort(np.concatenate([np.empty(0, np.intp), *(surface.nodes for surface in surfaces)]), kind="stable")
    return nodes[np.diff(nodes, prepend=-1) > 0]


@dataclass(frozen=True)
class Faces:
    """Where a condition holds: a mask over the cells in `layers` along `dim`, on their `outward` side."""

    name: str
    condition: Condition
    dim: int
    outward: int
    layers: np.ndarray
    mask: np.ndarray


def layers_of(cells: np.ndarray, dim: int, layers: np.ndarray) -> np.ndarray:
    return cells if cells.shape[dim] == 1 else cells.take(layers, axis=dim)


def exposed_faces(problem: Problem, body: Body) -> Iterator[Faces]:
    """All faces that are not insulated."""
    grid = body.grid
    for dim, axis in enumerate(grid.axes):
        count = len(axis.widths)
        for outward, side, layer in ((-1, f"{axis.name}_min", 0), (1, f"{axis.name}_max", count - 1)):
            patches, layers = problem.sides.get(side, ()), np.array([layer])
            owner = topmost(grid, [patch.box for patch in patches])
            for index, patch in enumerate(patches):
                if patch.condition.given() and (mask := (owner == index) & layers_of(body.solid, dim, layers)).any():
                    yield Faces(side, patch.condition, dim, outward, layers, mask)
            if not body.has_voids or body.filling.shape[dim] == 1:
                continue
            layers = np.arange(count - 1) + (outward < 0)
            solid, beyond = body.solid.take(layers, axis=dim), body.filling.take(layers + outward, axis=dim)
            for index, region in enumerate(body.layers):
                if region.surface and region.surface.given() and (mask := solid & (beyond == index)).any():
                    used = np.unique(np.nonzero(mask)[dim])
                    yield Faces(str(region.name), region.surface, dim, outward, layers[used], mask.take(used, axis=dim))


def find_surfaces(problem: Problem, body: Body) -> list[Surface]:
    grid, surfaces = body.grid, []
    for faces in exposed_faces(problem, body):
        dim, planes = faces.dim, faces.layers + (faces.outward > 0)
        pieces: dict[Material | None, np.ndarray] = {None: faces.mask}
        if faces.condition.gradient is not None:
            pieces = {m: faces.mask & layers_of(cells, dim, faces.layers) for m, cells in body.materials.items()}
        is_held = faces.condition.temperature is not None
        jumping = () if is_held else jumping_axes(problem, *faces.condition.given().values())
        for (material, mask), halves in itertools.product(pieces.items(), grid.halves(jumping, but=dim)):
            area = grid.spread(mask, dim, grid.axes[dim].area[planes], halves).multiplied()
            found = np.nonzero(area)
            index = tuple(planes[along] if other == dim else along for other, along in enumerate(found))
            if found[0].size:
                surfaces.append(
                    Surface(
                        faces.name,
                        faces.condition,
                        dim,
                        faces.outward,
                        np.ravel_multi_index(index, grid.shape),
                        area[found],
                        grid.beside(grid.positions(index), halves),
                        problem.units,
                        material,
                        grid.ndim - 1 - dim,
                    )
                )
    return surfaces
