"""The body's conductances and capacities, summed from its cells.

Heat is in W and temperature in the study's degrees, so a capacity is in W per degree per unit of the study's time.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from heatsweep.model.body import Body
from heatsweep.model.curves import Law
from heatsweep.model.grid import Factored
from heatsweep.study.case import Material
from heatsweep.study.errors import Refusal
from heatsweep.study.units import Units
from heatsweep.study.values import Value, evaluate, parts, split_temperature


@dataclass(frozen=True)
class Term:
    """A weight at each node or link, times a law of temperature where the term is not linear."""

    weight: Factored
    law: Law | None = None
    cells: np.ndarray | None = None  # where the law holds


@dataclass(frozen=True)
class Latent:
    temperature: float
    heat: np.ndarray  # that each node takes to melt
    volume: np.ndarray  # of each node that melts


def _on_cells(body: Body, material: Material, name: str, value: Value, cells: np.ndarray) -> Any:
    for part in parts(value):
        values = evaluate(part, body.grid.centres)
        wrong = cells & ~((values > 0) & np.isfinite(values))
        if wrong.any():
            where = {
                axis: np.broadcast_to(at, wrong.shape)[wrong][0]
                for axis, at in body.grid.centres.items()
                if wrong.shape == np.broadcast_shapes(wrong.shape, at.shape)
            }
            place = ", ".join(f"{axis} = {position:g}" for axis, position in reversed(where.items()))
            raise Refusal(f"the {name} is not a positive, finite number at {place}", ("materials", material.name))
    return np.where(cells, evaluate(value, body.grid.centres), 0.0)


def _terms(body: Body, name: str, scale: float, dim: int | None, within: Any = True) -> list[Term]:
    grid = body.grid
    across = None if dim is None else grid.axes[dim].link
    linear: Any = None
    terms = []
    for material, cells in body.materials.items():
        phases: list[tuple[Any, float, float]] = [(material, -np.inf, np.inf)]
        if melting := material.melting:
            phases = [(material, -np.inf, melting.temperature), (melting, melting.temperature, np.inf)]
        for phase, low, high in phases:
            value = phase.capacity if dim is None else phase.conductivity[grid.ndim - 1 - dim]
            position, thermal = split_temperature(value)
            weight = _on_cells(body, material, name, position, cells) * within * scale
            if isinstance(thermal, float) and not melting:
                linear = weight if linear is None else linear + weight
            else:
                law = Law(thermal, f"the {name} of '{material.name}'", low, high)
                terms.append(Term(grid.spread(weight, dim, across), law, cells))
    return terms if linear is None else [Term(grid.spread(linear, dim, across)), *terms]


def conductances(body: Body, units: Units) -> list[list[Term]]:
    """By dimension. A link's heat flow is its weight times the difference of u, or of the law's integral."""
    return [_terms(body, "conductivity", units.kelvins, dim) for dim in range(body.grid.ndim)]


def capacities(body: Body, units: Units, within: Any = True) -> list[Term]:
    """Of the cells `within`, or of all."""
    return _terms(body, "heat capacity (density times specific heat)", units.kelvins / units.seconds, None, within)


def latent_heats(body: Body, units: Units, within: Any = True) -> list[Latent]:
    latents, spread = [], body.grid.spread
    for material, cells in body.materials.items():
        if melting := material.melting:
            heat = np.where(cells & within, evaluate(melting.latent_heat, body.grid.centres), 0.0) / units.seconds
            latents.append(Latent(melting.temperature, spread(heat).multiplied(), spread(cells).multiplied()))
    return latents
