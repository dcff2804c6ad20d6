"""The largest explicit step, from the assembled model.

The limit is the smallest C/K on the diagonal: up to it, every new temperature is a mean of old ones with no negative
weight. On a uniform grid that is Fourier number 1/2, 1/4 or 1/6, and convection, small cells and r = 0 tighten it.
"""

import itertools
from functools import partial, reduce
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from heatsweep.problem.values.value import evaluate
from heatsweep.system.rates import separate
from heatsweep.system.system import System
from heatsweep.system.terms.term import falling_slope

_FEW = 9  # temperatures at which a load is tried. A source is tried at one in so many of the times
_limits: WeakKeyDictionary[System, float] = WeakKeyDictionary()


def explicit_limit(system: System) -> float:
    """At its worst over the run, and over the temperatures that the problem names."""
    if system not in _limits:
        _limits[system] = _worst_limit(system)
    return _limits[system]


def _worst_limit(system: System) -> float:
    if not system.loads.conductance_varies and (lines := separate(system)):
        return _reciprocal(sum(line.decay[line.free].max(initial=-np.inf) for line in lines))
    peak = np.zeros(system.shape)
    for surface in system.loads.surfaces:
        temperatures = [0.0 if system.is_linear else system.known_range[1]]
        temperatures = _across_range(system) if surface.varies_with_temperature else temperatures
        times = system.timeline.sample_times if surface.varies_in_time else [0.0]
        films = (surface.conductance(np.full(len(surface.nodes), u), t) for u in temperatures for t in times)
        peak.reshape(-1)[surface.nodes] += reduce(np.fmax, films, np.zeros(1))
    for source in system.loads.thermal_sources:
        some = system.timeline.times_for(source.value)[::_FEW]
        slopes = (
            falling_slope(partial(source.heat_rate, t=t), np.array(u)) for u in _across_range(system) for t in some
        )
        peak += reduce(np.fmax, slopes, np.zeros(1))
    return min(limit_at(system, np.array(temperature), peak) for temperature in telling_temperatures(system))


def _across_range(system: System) -> list[float]:
    return np.unique(np.linspace(*system.known_range, _FEW)).tolist()


def limit_at(system: System, u: np.ndarray, surface_conductance: np.ndarray) -> float:
    """At the field `u`, or at one temperature everywhere."""
    diagonal = system.jacobian_with(np.broadcast_to(u, system.shape), surface_conductance).diagonal
    capacity: Any = sum(term.weight.full * system.properties.value(term.function, u) for term in system.capacities)
    return _reciprocal((diagonal[system.free] / capacity[system.free]).max(initial=0))


def _reciprocal(rate: float) -> float:
    return 1 / rate if rate > 0 else np.inf


def telling_temperatures(system: System) -> list[float]:
    """For each property function, the named temperatures at which it is lowest and highest."""
    if not system.property_terms:
        return [0.0]
    low, high = system.known_range
    knots = system.properties.knots
    within = np.append(knots[(knots > low) & (knots < high)], [low, high])
    found = {low, high}
    for table in system.properties.tables.values():
        values = table.value(within)
        found |= {within[values.argmax()], within[np.where(values > 0, values, np.inf).argmin()]}
    return sorted(found)


def fourier_time(system: System) -> float:
    """The step of Fourier number 1: the smallest spacing squared over the largest diffusivity."""
    diffusivity = 0.0
    for material, cells in system.body.materials.items():
        for phase, temperature in itertools.product(material.phases, telling_temperatures(system)):
            at = {**system.grid.centres, "T": np.float64(temperature)}
            for conductivity in phase.conductivity:
                with np.errstate(all="ignore"):
                    ratio = np.divide(evaluate(conductivity, at), evaluate(phase.capacity, at))
                diffusivity = max(diffusivity, np.where(cells & np.isfinite(ratio), ratio, 0).max())
    spacing = min(axis.widths.min() for axis in system.grid.lattice.axes)
    return float(spacing**2 / diffusivity / system.units.seconds) if diffusivity else np.inf
