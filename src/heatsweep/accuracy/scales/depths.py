"""How shallow the heating is: heat that has had a time τ has gone about √(ατ) deep."""

import itertools
from typing import Any

import numpy as np

from heatsweep.problem.cases.mesh_spec import RefinementPoint
from heatsweep.problem.geometry import edges
from heatsweep.problem.materials import Material
from heatsweep.problem.values.breakpoints import Signal
from heatsweep.problem.values.value import evaluate
from heatsweep.system.stability import telling_temperatures
from heatsweep.system.system import System

_LAGS = 0.5 ** np.arange(0, 30, 0.5)  # as shares of the time
_RECENT_TURNS = 10
_MOST_TIMES = 400
_EARLY_SHARE = 0.01  # of the run: a value that is followed through it may matter this early
_LEAST_STEFAN = 0.03  # taken where no temperature is named that would set one, as under a flux


def time_scales(system: System, times: np.ndarray) -> np.ndarray:
    """Return τ at each time: the time since the start, or less where the data have lately changed faster."""
    scales = np.where(times > 0, times, np.inf)
    if system.timeline.varies:
        for signal in system.timeline.events.signals:
            if signal.range:
                scales = np.minimum(scales, time_scales_of(signal, times))
    return scales


def time_scales_of(signal: Signal, times: np.ndarray) -> np.ndarray:
    """Return the least time in which a signal would cross its range, at its mean rate since any earlier moment."""
    now = times[:, None] * (1 - 1e-11)  # just before any jump at that very time
    recent = (np.searchsorted(signal.turns, now) - 1 - np.arange(_RECENT_TURNS)).clip(min=0)
    earlier = np.hstack([now * (1 - _LAGS), signal.turns[recent]])
    changes = np.nan_to_num(abs(signal.function(now) - signal.function(earlier))) / signal.range
    is_telling = (changes > 1e-100) & (now - earlier > 1e-10 * now)
    scales = np.divide(now - earlier, changes, out=np.full(changes.shape, np.inf), where=is_telling)
    return scales.min(axis=1)


def shortest_time_scale(system: System, from_share: float = _EARLY_SHARE) -> float:
    """Return the least τ from a share of the run onwards. It is sought where the data turn, since peaks come there."""
    end = system.timeline.end
    turns = [np.empty(0)]
    if system.timeline.varies:
        for signal in system.timeline.events.signals:
            stride = 1 + len(signal.turns) // _MOST_TIMES
            turns.append(signal.turns[::stride])
        jumps = system.timeline.events.jumps
        turns.append(jumps[jumps > 1e-30 * end][:1])  # the first may undo a sudden start, and so be a turn too
    times = np.concatenate(turns)
    return float(time_scales(system, times[times > 1e-30 * end]).min(initial=from_share * end))


def depths_by_cell(system: System) -> np.ndarray:
    """Return √α of each cell, in the study's units. It is infinite in a cut-out."""
    diffusivity: Any = np.inf
    for material, cells in system.body.materials.items():
        diffusivity = np.where(cells, _diffusivity(system, material), diffusivity)
    return np.sqrt(diffusivity * system.units.seconds / system.units.metres**2)


def unit_depths(system: System) -> list[RefinementPoint]:
    """Return a refinement point on each edge where heat enters or the body changes, with its size for τ = 1."""
    depths = depths_by_cell(system)
    sides = {surface.name for surface in system.surfaces}
    refinement_points = []
    for dim, axis in enumerate(system.grid.lattice.axes):
        start, *inner, end = edges(system.problem, axis.name)
        if axis.is_periodic and inner:
            ends = [start, end]
        else:
            ends = [at for at, side in ((start, "min"), (end, "max")) if f"{axis.name}_{side}" in sides]
        for edge in (*inner, *ends):
            least = system.grid.least_beside(depths, dim, edge)
            if np.isfinite(least):
                refinement_points.append(RefinementPoint(axis.name, (edge, edge), least))
    return refinement_points


def _diffusivity(system: System, material: Material) -> Any:
    """Return a material's least diffusivity, in m²/s. Latent heat slows a front as a capacity of L/ΔT would."""
    least: Any = np.inf
    for phase, temperature in itertools.product(material.phases, telling_temperatures(system)):
        at = {**system.grid.centres, "T": np.float64(temperature)}
        with np.errstate(all="ignore"):
            capacity = evaluate(phase.capacity, at)
            if material.melting:
                latent = evaluate(material.melting.latent_heat, at)
                drive = max(abs(named - material.melting.temperature) for named in system.known_range)
                latent_capacity = latent / np.float64(drive * system.units.kelvins)
                capacity = capacity + np.fmin(latent_capacity, capacity / _LEAST_STEFAN)
            for conductivity in phase.conductivity:
                ratio = np.divide(evaluate(conductivity, at), capacity)
                least = np.fmin(least, np.where(ratio > 0, ratio, np.inf))
    return least
