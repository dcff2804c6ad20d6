"""The conductivity and the source as fields, for the dataset of a body in which they vary with position."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from heatsweep.problem.values.value import switches_in, variables
from heatsweep.system.parts import assembly
from heatsweep.system.system import System


@dataclass(frozen=True)
class DataMap:
    """A field that `at` gives for the temperatures and the time. Each node has the mean over its own volume."""

    long_name: str
    unit: str
    at: Callable[[Any, float], np.ndarray]
    is_constant: bool  # in time and with temperature


def data_maps(system: System) -> dict[str, DataMap]:
    """Return those that vary with position, by their names in the dataset."""
    return _conductivity_maps(system) | _source_maps(system)


def _per_volume(system: System, amounts: Any) -> np.ndarray:
    volume = system.volume.full
    return np.divide(amounts, volume, out=np.zeros(system.grid.shape), where=volume > 0)


def _conductivity_maps(system: System) -> dict[str, DataMap]:
    """A conductivity that differs along the axes has a map for each."""
    axes = system.problem.axes
    materials = list(system.body.materials)
    by_phase = [phase.conductivity for material in materials for phase in material.phases]
    names = frozenset().union(*(variables(value) for along_axes in by_phase for value in along_axes))
    differs = len({tuple((phase.conductivity, phase.angle) for phase in material.phases) for material in materials}) > 1
    if not system.problem.material.has_conductivity or not (differs or names & set(axes)):
        return {}

    def at(coefficients: list[Any], u: Any, t: float) -> np.ndarray:
        total = sum(part.weight.full * system.properties.value(part.function, u) for part in coefficients)
        return _per_volume(system, total) / system.units.kelvins

    maps = {}
    is_isotropic = all(len(set(along_axes)) == 1 for along_axes in by_phase)
    for number, axis in enumerate(axes[:1] if is_isotropic else axes):
        coefficients = assembly.conductivities(system.mesh, number, system.mesh.integrate_to_nodes)
        is_constant = not any(part.function for part in coefficients)
        name, direction = ("conductivity", "") if is_isotropic else (f"conductivity_{axis}", f" along {axis}")
        maps[name] = DataMap(f"thermal conductivity{direction}", "W m-1 K-1", partial(at, coefficients), is_constant)
    return maps


def _source_maps(system: System) -> dict[str, DataMap]:
    sources = system.loads.sources
    names = frozenset().union(*(variables(source.value) for source in sources))
    is_even = len(sources) == 1 and np.isclose(sources[0].volume.sum, system.volume.sum, rtol=1e-12, atol=0)
    if not sources or (is_even and not names & set(system.problem.axes)):
        return {}

    def at(u: Any, t: float) -> np.ndarray:
        return _per_volume(system, sum(source.heat_rate(u, t) for source in sources))

    changes = bool(names & {"t", "T"}) or any(switches_in(source.value) for source in sources)
    return {"source": DataMap("heat source per volume", "W m-3", at, is_constant=not changes)}
