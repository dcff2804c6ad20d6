"""The largest explicit step, from the assembled model.

The limit is the smallest C/K on the diagonal: up to it, every new temperature is a mean of old ones with no negative
weight. On a uniform grid that is Fourier number 1/2, 1/4 or 1/6, and convection, small cells and r = 0 tighten it.
"""

import itertools
from functools import partial, reduce
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from heatsweep.model.balance import Model
from heatsweep.model.conditions import falling_slope
from heatsweep.model.rates import separate
from heatsweep.study.values.value import evaluate

_FEW = 9  # temperatures at which a load is tried. A source is tried at one in so many of the times
_limits: WeakKeyDictionary[Model, float] = WeakKeyDictionary()


def explicit_limit(model: Model) -> float:
    """At its worst over the run, and over the temperatures that the problem names."""
    if model not in _limits:
        _limits[model] = _worst_limit(model)
    return _limits[model]


def _worst_limit(model: Model) -> float:
    if not model.loads.conductance_varies and (lines := separate(model)):
        return _reciprocal(sum(line.decay[line.free].max(initial=-np.inf) for line in lines))
    peak = np.zeros(model.shape)
    for surface in model.loads.surfaces:
        temperatures = [0.0 if model.is_linear else model.known_range[1]]
        temperatures = _across_range(model) if surface.varies_with_temperature else temperatures
        times = model.timeline.sample_times if surface.varies_in_time else [0.0]
        films = (surface.conductance(np.full(len(surface.nodes), u), t) for u in temperatures for t in times)
        peak.reshape(-1)[surface.nodes] += reduce(np.fmax, films, np.zeros(1))
    for source in model.loads.thermal_sources:
        some = model.timeline.times_for(source.value)[::_FEW]
        slopes = (
            falling_slope(partial(source.heat_rate, t=t), np.array(u)) for u in _across_range(model) for t in some
        )
        peak += reduce(np.fmax, slopes, np.zeros(1))
    return min(limit_at(model, np.array(temperature), peak) for temperature in telling_temperatures(model))


def _across_range(model: Model) -> list[float]:
    return np.unique(np.linspace(*model.known_range, _FEW)).tolist()


def limit_at(model: Model, u: np.ndarray, surface_conductance: np.ndarray) -> float:
    """At the field `u`, or at one temperature everywhere."""
    diagonal = model.jacobian_with(np.broadcast_to(u, model.shape), surface_conductance).diagonal
    capacity: Any = sum(term.weight.full * model.properties.value(term.function, u) for term in model.capacities)
    return _reciprocal((diagonal[model.free] / capacity[model.free]).max(initial=0))


def _reciprocal(rate: float) -> float:
    return 1 / rate if rate > 0 else np.inf


def telling_temperatures(model: Model) -> list[float]:
    """For each property function, the named temperatures at which it is lowest and highest."""
    if not model.property_terms:
        return [0.0]
    low, high = model.known_range
    knots = model.properties.knots
    within = np.append(knots[(knots > low) & (knots < high)], [low, high])
    found = {low, high}
    for table in model.properties.tables.values():
        values = table.value(within)
        found |= {within[values.argmax()], within[np.where(values > 0, values, np.inf).argmin()]}
    return sorted(found)


def fourier_time(model: Model) -> float:
    """The step of Fourier number 1: the smallest spacing squared over the largest diffusivity."""
    diffusivity = 0.0
    for material, cells in model.body.materials.items():
        for phase, temperature in itertools.product(material.phases, telling_temperatures(model)):
            at = {**model.grid.centres, "T": np.float64(temperature)}
            for conductivity in phase.conductivity:
                with np.errstate(all="ignore"):
                    ratio = np.divide(evaluate(conductivity, at), evaluate(phase.capacity, at))
                diffusivity = max(diffusivity, np.where(cells & np.isfinite(ratio), ratio, 0).max())
    spacing = min(axis.widths.min() for axis in model.grid.lattice.axes)
    return float(spacing**2 / diffusivity / model.units.seconds) if diffusivity else np.inf
