"""The terms whose heat into a node depends on that node's temperature alone, taken together."""

from functools import cached_property

import numpy as np

from heatsweep.system.parts.jacobian import Jacobian
from heatsweep.system.terms.sources import Generation
from heatsweep.system.terms.surfaces import Surface
from heatsweep.system.terms.term import Term


class Loads:
    """The `generation` of heat, and the `surfaces` that have no prescribed temperature.

    They add only to the Jacobian's diagonal. The fast paths and the search for a stable state rely on that.
    """

    def __init__(self, generation: Generation, surfaces: list[Surface]) -> None:
        self.generation = generation
        self.surfaces = surfaces
        self.terms: list[Term] = [generation, *surfaces]
        self.sources = generation.sources
        self.thermal_sources = generation.thermal_sources
        self.laws = [law for surface in surfaces for law in surface.laws]
        self.conductance_varies = any("t" in (surface.conductance_varies_with or ()) for surface in surfaces)
        # Only the study's own data count here; radiation with a given emissivity does not.
        has_thermal_surfaces = any(surface.varies_with_temperature for surface in surfaces)
        self.varies_with_temperature = bool(self.thermal_sources) or has_thermal_surfaces

    @cached_property
    def thermal_nodes(self) -> list[np.ndarray]:
        """The flat indices of each surface and source whose data vary with T."""
        on_surfaces = [surface.nodes for surface in self.surfaces if surface.varies_with_temperature]
        return on_surfaces + [np.flatnonzero(source.volume.full) for source in self.thermal_sources]

    def heat_rate(self, u: np.ndarray, t: float) -> np.ndarray:
        """Return the heat rate into each unknown, in W."""
        rate = np.zeros(u.shape)
        for term in self.terms:
            term.add_heat_rate(u, t, rate)
        return rate

    def conductance(self, u: np.ndarray, t: float) -> np.ndarray:
        """Return minus the derivative of each unknown's `heat_rate` by its own temperature."""
        diagonal = Jacobian(free=np.broadcast_to(True, u.shape), diagonal_term=np.zeros(u.shape))
        for term in self.terms:
            term.add_to_jacobian(u, t, diagonal)
        return diagonal.diagonal_term

    def refuse_impossible_data(self, times: list[float]) -> None:
        """Raise SolveError if a surface's data make no sense at one of these times."""
        if not self.conductance_varies:
            return
        for t in times:
            for surface in self.surfaces:
                surface.linear_part(t)
