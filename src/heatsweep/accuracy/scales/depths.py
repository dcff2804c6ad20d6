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
    """τ at each time: the time since the start, or less where the data have lately changed faster than that."""
    scales = np.where(times > 0, times, np.inf)
    for signal in system.timeline.events.signals if system.timeline.varies else ():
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


def shortest_time_scale(system: System) -> float:
    """Over the whole run. Peaks come where the data turn."""
    end, turns = system.timeline.end, [np.empty(0)]
    if system.timeline.varies:
        turns += [signal.turns[:: 1 + len(signal.turns) // _MOST_TIMES] for signal in system.timeline.events.signals]
    times = np.concatenate(turns)
    return float(time_scales(system, times[times > 1e-30 * end]).min(initial=_EARLY_SHARE * end))


def depths_by_cell(system: System) -> np.ndarray:
    """√α in the study's units; infinite in a cut-out."""
    diffusivity: Any = np.inf
    for material, cells in system.body.materials.items():
        diffusivity = np.where(cells, _diffusivity(system, material), diffusivity)
    return np.sqrt(diffusivity * system.units.seconds / system.units.metres**2)


def unit_depths(system: System) -> list[RefinementPoint]:
    """A focus on each edge where heat enters or the body changes, of the size that it has when τ is 1."""
    depths, sides, refinement_points = depths_by_cell(system), {surface.name for surface in system.surfaces}, []
    for dim, axis in enumerate(system.grid.lattice.axes):
        start, *inner, end = edges(system.problem, axis.name)
        ends = [at for at, side in ((start, "min"), (end, "max")) if f"{axis.name}_{side}" in sides]
        for edge in (*inner, *([start, end] if axis.is_periodic and inner else ends)):
            if np.isfinite(least := system.grid.least_beside(depths, dim, edge)):
                refinement_points.append(RefinementPoint(axis.name, (edge, edge), least))
    return refinement_points


def _diffusivity(system: System, material: Material) -> Any:
    """The least, in m²/s. Latent heat slows a front as a capacity of L/ΔT would."""
    least: Any = np.inf
    for phase, temperature in itertools.product(material.phases, telling_temperatures(system)):
        at = {**system.grid.centres, "T": np.float64(temperature)}
        with np.errstate(all="ignore"):
            capacity = evaluate(phase.capacity, at)
            if material.melting:
                latent = evaluate(material.melting.latent_heat, at)
                drive = max(abs(named - material.melting.temperature) for named in system.known_range)
                capacity = capacity + np.fmin(
                    latent / np.float64(drive * system.units.kelvins), capacity / _LEAST_STEFAN
                )
            for conductivity in phase.conductivity:
                ratio = np.divide(evaluate(conductivity, at), capacity)
                least = np.fmin(least, np.where(ratio > 0, ratio, np.inf))
    return least
