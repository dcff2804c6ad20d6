"""The largest explicit step, from the assembled model.

The limit is the smallest C/K on the diagonal: up to it, every new temperature is a mean of old ones with no negative
weight. On a uniform grid that is Fourier number 1/2, 1/4 or 1/6, and convection, small cells and r = 0 tighten it.
"""

import itertools

import numpy as np

from heatsweep.model.balance import Model
from heatsweep.model.grid import lower, upper
from heatsweep.model.rates import separate
from heatsweep.study.values.value import evaluate


def explicit_limit(model: Model) -> float:
    """At its worst over the run, and over the temperatures that the problem names."""
    if not model.film_varies and (lines := separate(model)):
        fastest = sum(line.decay[line.free].max(initial=-np.inf) for line in lines)
        return 1 / fastest if fastest > 0 else np.inf
    film = np.zeros(model.shape)
    for surface in model.open:
        film.reshape(-1)[surface.nodes] += model.film_peak(surface).clip(min=0)
    return min(limit_at(model, np.array(temperature), film) for temperature in _probes(model))


def longest_adi_step(model: Model) -> float:
    """Douglas's method in 3D is sure to be stable only where the axes' operators commute.

    Elsewhere, on random composites, it was always stable at 20 explicit limits, and sometimes not at 50.
    """
    return 20 * explicit_limit(model) if model.grid.ndim == 3 and not separate(model) else np.inf


def _probes(model: Model) -> list[float]:
    """For each law, the named temperatures at which it is lowest and highest."""
    probes = {0.0} if not model.laws else set(model.known_range)
    for curve in model.curves.values():
        low, high = model.known_range
        within = np.append(curve.knots[(curve.knots > low) & (curve.knots < high)], [low, high])
        values = curve.value(within)
        probes |= {within[values.argmax()], within[np.where(values > 0, values, np.inf).argmin()]}
    return sorted(probes)


def limit_at(model: Model, u: np.ndarray, film: np.ndarray) -> float:
    diagonal = film.copy()
    for dim, links in enumerate(model.conductances):
        for term in links:
            slope = np.broadcast_to(model.slope(term.law, u), model.shape)
            for end in (lower(dim), upper(dim)):
                diagonal[end] += term.weight.full * slope[end]
    capacity = sum(term.weight.full * model.slope(term.law, u) for term in model.capacities)
    fastest = (diagonal[model.free] / capacity[model.free]).max(initial=0)  # type: ignore[index]
    return 1 / fastest if fastest > 0 else np.inf


def fourier_time(model: Model) -> float:
    """The step of Fourier number 1: the smallest spacing squared over the largest diffusivity."""
    diffusivity = 0.0
    for material, cells in model.body.materials.items():
        for phase, temperature in itertools.product(material.phases, _probes(model)):
            at = {**model.grid.centres, "T": np.float64(temperature)}
            for conductivity in phase.conductivity:
                with np.errstate(all="ignore"):
                    ratio = np.divide(evaluate(conductivity, at), evaluate(phase.capacity, at))
                diffusivity = max(diffusivity, np.where(cells & np.isfinite(ratio), ratio, 0).max())
    spacing = min(axis.widths.min() for axis in model.grid.axes)
    return float(spacing**2 / diffusivity / model.units.seconds) if diffusivity else np.inf
