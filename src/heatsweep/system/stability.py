"""The largest explicit step, from the assembled system.

The limit is the smallest C/K on the diagonal: up to it, every new temperature is a mean of old ones with no negative
weight. On a uniform grid that is Fourier number 1/2, 1/4 or 1/6, and convection, small cells and r = 0 tighten it.
"""

import itertools
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from heatsweep.problem.switches import in_every_position
from heatsweep.problem.values.value import evaluate
from heatsweep.system.laws.law import falling_slope
from heatsweep.system.rates import separate
from heatsweep.system.system import System

_FEW = 9  # temperatures at which a load is tried. A source is tried at one in so many of the times
_limits: WeakKeyDictionary[System, float] = WeakKeyDictionary()


def explicit_limit(system: System) -> float:
    """Return the longest explicit step, at its worst over the run and the temperatures that the problem names."""
    if system not in _limits:
        _limits[system] = _worst_limit(system)
    return _limits[system]


def _worst_limit(system: System) -> float:
    is_constant = not (system.loads.conductance_varies or system.problem.switches)
    if is_constant and (lines := separate(system)):
        return _reciprocal(sum(line.decay[line.free].max(initial=-np.inf) for line in lines))
    peak = _peak_load_conductance(system)
    return min(limit_at(system, np.array(u), 0.0, peak) for u in telling_temperatures(system))


def _peak_load_conductance(system: System) -> np.ndarray:
    """Return the sum, at each node, of the largest conductance that each of its loads reaches."""
    peak = np.zeros(system.shape)
    for surface in system.loads.surfaces:
        if surface.varies_with_temperature:
            temperatures = _across_range(system)
        else:
            temperatures = [0.0 if system.is_linear else system.known_range[1]]
        times = system.timeline.sample_times if surface.varies_in_time else [0.0]
        largest = np.zeros(1)
        for own, u, t in itertools.product(surface.in_every_position(), temperatures, times):
            largest = np.fmax(largest, own.conductance(np.full(len(surface.nodes), u), t))
        peak.reshape(-1)[surface.nodes] += largest
    for source in system.loads.thermal_sources:
        some_times = system.timeline.times_for(source.value)[::_FEW]
        largest = np.zeros(1)
        for value, u, t in itertools.product(in_every_position(source.value), _across_range(system), some_times):
            heat_rate = partial(replace(source, value=value).heat_rate, t=t)
            largest = np.fmax(largest, falling_slope(heat_rate, np.array(u)))
        system.unknowns.at_nodes(peak)[...] += largest
    return peak


def _across_range(system: System) -> list[float]:
    return np.unique(np.linspace(*system.known_range, _FEW)).tolist()


def limit_at(system: System, u: np.ndarray, t: float, load_conductance: np.ndarray) -> float:
    """Return the smallest C/K of the free nodes, at the field `u` or at one temperature everywhere."""
    diagonal = system.jacobian_with(np.broadcast_to(u, system.shape), t, load_conductance).diagonal
    capacity = system.capacity_at(u)
    return _reciprocal((diagonal[system.free] / capacity[system.free]).max(initial=0))


def _reciprocal(rate: float) -> float:
    return 1 / rate if rate > 0 else np.inf


def telling_temperatures(system: System) -> list[float]:
    """List the ends of the named range, and the temperatures in it at which each property is lowest and highest."""
    if not system.varying_coefficients:
        return [0.0] if all(term.is_linear for term in system.coupled_terms) else list(system.known_range)
    low, high = system.known_range
    knots = system.properties.knots
    within = np.append(knots[(knots > low) & (knots < high)], [low, high])
    found = {low, high}
    for table in system.properties.tables.values():
        values = table.value(within)
        found.add(within[values.argmax()])
        found.add(within[np.where(values > 0, values, np.inf).argmin()])
    return sorted(found)


def fourier_time(system: System) -> float:
    """Return the step of Fourier number 1: the smallest spacing squared over the largest diffusivity."""
    diffusivity = 0.0
    for material, cells in system.body.materials.items():
        for phase, temperature in itertools.product(material.phases, telling_temperatures(system)):
            at = {**system.grid.centres, "T": np.float64(temperature)}
            for conductivity in phase.conductivity:
                with np.errstate(all="ignore"):
                    ratio = np.divide(evaluate(conductivity, at), evaluate(phase.capacity, at))
                diffusivity = max(diffusivity, np.where(cells & np.isfinite(ratio), ratio, 0).max())
    spacing = min(axis.widths[axis.widths > 0].min() for axis in system.grid.lattice.axes)  # a contact's cell has none
    return float(spacing**2 / diffusivity / system.units.seconds) if diffusivity else np.inf
