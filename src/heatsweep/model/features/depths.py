"""How shallow the heating is: heat that has had a time τ has gone about √(ατ) deep."""

import itertools
from typing import Any

import numpy as np

from heatsweep.model.balance import Model
from heatsweep.model.geometry.fitted import FittedGrid
from heatsweep.model.stability import telling_temperatures
from heatsweep.study.case import Focus, Material
from heatsweep.study.shape import edges
from heatsweep.study.values.breakpoints import Signal
from heatsweep.study.values.value import evaluate

_LAGS = 0.5 ** np.arange(0, 30, 0.5)  # as shares of the time
_RECENT_TURNS = 10
_MOST_TIMES = 400
_EARLY_SHARE = 0.01  # of the run: a value that is followed through it may matter this early
_LEAST_STEFAN = 0.03  # taken where no temperature is named that would set one, as under a flux


def time_scales(model: Model, times: np.ndarray) -> np.ndarray:
    """τ at each time: the time since the start, or less where the data have lately changed faster than that."""
    scales = np.where(times > 0, times, np.inf)
    for signal in model.timeline.events.signals if model.timeline.varies else ():
        if signal.range:
            scales = np.minimum(scales, _time_scales_of(signal, times))
    return scales


def _time_scales_of(signal: Signal, times: np.ndarray) -> np.ndarray:
    """The least time in which it would cross its range, at its mean rate since any earlier moment."""
    now = times[:, None] * (1 - 1e-11)  # just before any jump at that very time
    recent = (np.searchsorted(signal.turns, now) - 1 - np.arange(_RECENT_TURNS)).clip(min=0)
    earlier = np.hstack([now * (1 - _LAGS), signal.turns[recent]])
    changes = np.nan_to_num(abs(signal.function(now) - signal.function(earlier))) / signal.range
    is_telling = (changes > 1e-100) & (now - earlier > 1e-10 * now)
    return np.divide(now - earlier, changes, out=np.full(changes.shape, np.inf), where=is_telling).min(axis=1)


def shortest_time_scale(model: Model) -> float:
    """Over the whole run. Peaks come where the data turn."""
    end, turns = model.timeline.end, [np.empty(0)]
    if model.timeline.varies:
        turns += [signal.turns[:: 1 + len(signal.turns) // _MOST_TIMES] for signal in model.timeline.events.signals]
    times = np.concatenate(turns)
    return float(time_scales(model, times[times > 1e-30 * end]).min(initial=_EARLY_SHARE * end))


def depths_by_cell(model: Model) -> np.ndarray:
    """√α in the study's units; infinite in a cut-out."""
    diffusivity: Any = np.inf
    for material, cells in model.body.materials.items():
        diffusivity = np.where(cells, _diffusivity(model, material), diffusivity)
    return np.sqrt(diffusivity * model.units.seconds / model.units.metres**2)


def unit_depths(model: Model) -> list[Focus]:
    """A focus on each edge where heat enters or the body changes, of the size that it has when τ is 1."""
    depths, sides, foci = depths_by_cell(model), {surface.name for surface in model.surfaces}, []
    for dim, axis in enumerate(model.grid.lattice.axes):
        start, *inner, end = edges(model.problem, axis.name)
        ends = [at for at, side in ((start, "min"), (end, "max")) if f"{axis.name}_{side}" in sides]
        for edge in (*inner, *([start, end] if axis.is_periodic and inner else ends)):
            if np.isfinite(least := _least_beside(model, depths, dim, edge)):
                foci.append(Focus(axis.name, (edge, edge), least))
    return foci


def _least_beside(model: Model, cells: np.ndarray, dim: int, position: float) -> float:
    """Of those that touch a plane across one dimension of the tensor grid."""
    grid = model.grid
    if isinstance(grid, FittedGrid) and dim >= len(grid.axes):
        is_on_plane = (grid.plane.points[grid.plane.edge_nodes, grid.ndim - 1 - dim] == position).all(axis=0)
        return float(grid.by_zone(cells, grid.plane.behind[is_on_plane]).min(initial=np.inf))
    axis, others = grid.axes[dim], tuple(other for other in range(cells.ndim) if other != dim)
    node = int(abs(axis.nodes - position).argmin())
    return float(np.broadcast_to(cells.min(axis=others), axis.widths.shape)[max(node - 1, 0) : node + 1].min())


def _diffusivity(model: Model, material: Material) -> Any:
    """The least, in m²/s. Latent heat slows a front as a capacity of L/ΔT would."""
    least: Any = np.inf
    for phase, temperature in itertools.product(material.phases, telling_temperatures(model)):
        at = {**model.grid.centres, "T": np.float64(temperature)}
        with np.errstate(all="ignore"):
            capacity = evaluate(phase.capacity, at)
            if material.melting:
                latent = evaluate(material.melting.latent_heat, at)
                drive = max(abs(named - material.melting.temperature) for named in model.known_range)
                capacity = capacity + np.fmin(
                    latent / np.float64(drive * model.units.kelvins), capacity / _LEAST_STEFAN
                )
            for conductivity in phase.conductivity:
                ratio = np.divide(evaluate(conductivity, at), capacity)
                least = np.fmin(least, np.where(ratio > 0, ratio, np.inf))
    return least
