"""Errors that comparing grids cannot be trusted to show: a front between two nodes, and a heat flow without limit."""

from typing import Any

import numpy as np

from heatsweep.mesh.arrays.links import AxisLinks
from heatsweep.system.enthalpy import Enthalpy
from heatsweep.system.parts.links import Conductor
from heatsweep.system.system import System

_FRONT_SHARE = 0.5  # of the step in temperature across a front's cell: the front is somewhere in that cell
_JUMP_SHARE = 1e-4  # of the range: a smaller jump in a prescribed temperature is the rounding of its formula


class Fronts:
    """The fronts of a system whose capacity varies with temperature: where the enthalpy has a kink or a jump."""

    def __init__(self, system: System, enthalpy: Enthalpy) -> None:
        self.system = system
        self.enthalpy = enthalpy
        self.capacities = [part for part in system.capacities if part.function]

    def error(self, u: np.ndarray, t: float, liquid: np.ndarray | None) -> float:
        """Estimate the error that the fronts in a field leave, in degrees. `liquid` is the liquid fraction, if any.

        A node's temperature stands for its whole volume, which is wrong where a front passes through.
        """
        steps = [0.0]
        liquid = liquid if self.enthalpy.latents else None  # a melting range is a peak of the capacity
        for conductor in self.system.conduction.conductors:
            first, second = conductor.links.ends(u)
            strength = self._peak_strength(conductor.links, u)
            if liquid is not None:
                strength = np.maximum(strength, self._melting(conductor.links, u, liquid))
            if self.system.mesh.has_paired_nodes:  # neither a contact nor a tied node's link has a front on it
                strength = strength * self._is_in_solid(conductor)
            steps.append((strength * abs(second - first)).max(initial=0))
        if liquid is not None:
            steps.append(self._hidden_step(u, t, liquid))
        return _FRONT_SHARE * float(max(steps))

    def _is_in_solid(self, conductor: Conductor) -> np.ndarray:
        """Mark the links that conduct through a material, and not across a contact."""
        is_link = conductor.conducts & (not conductor.is_contact)
        if not isinstance(conductor.links, AxisLinks):
            return is_link
        dim, grid = conductor.links.dim, self.system.grid
        return is_link & grid.along(dim, grid.axes[dim].widths > 0)

    def _can_melt(self) -> Any:
        """Mark the nodes that own some material with a sharp melting point."""
        return sum(latent.volume for latent in self.enthalpy.latents) > 0

    def _melting(self, links: Any, u: np.ndarray, liquid: np.ndarray) -> np.ndarray:
        """Mark the links that have a melting front on them."""
        can_melt = np.logical_and(*links.ends(self._can_melt()))
        first, second = links.ends(liquid)
        return can_melt & (first != second)

    def _peak_strength(self, links: Any, u: np.ndarray) -> Any:
        """Tell how far a peak of the capacity lies between each link's two temperatures, from 0 to 1.

        It is the square of the relative error of the trapezoidal rule for the enthalpy between them.
        """
        strength: Any = 0.0
        properties = self.system.properties
        first, second = links.ends(u)
        for part in self.capacities:
            assert part.function is not None
            if not part.function.is_latent and np.isfinite([part.function.low, part.function.high]).any():
                continue  # a phase, whose front is the melting one
            integrals = links.ends(properties.integral(part.function, u))
            trapezoid = sum(links.ends(properties.value(part.function, u))) / 2 * (second - first)
            exact = integrals[1] - integrals[0]
            mismatch = abs(exact - trapezoid) / np.maximum(np.maximum(abs(exact), abs(trapezoid)), 1e-300)
            is_within = np.logical_and(*links.ends(part.weight.full > 0))
            is_within = is_within & (abs(second - first) > 1e-9 * abs(first))
            if part.function.is_latent:  # a range that spans many cells has only kinks, which are of second order
                mismatch *= np.minimum(abs(second - first) / (part.function.high - part.function.low), 1)
            strength = np.maximum(strength, is_within * mismatch**2)
        return strength

    def _hidden_step(self, u: np.ndarray, t: float, liquid: np.ndarray) -> float:
        """Return the largest difference that it would take to conduct a part-melted node's load across its cell."""
        system = self.system
        is_part_melted = system.free & (liquid > 0) & (liquid < 1) & self._can_melt()
        if not is_part_melted.any():
            return 0.0
        conductance = system.jacobian_with(u, t, np.zeros(system.shape)).diagonal
        load = system.loads.heat_rate(u, t)
        for term in system.coupled_terms:
            term.add_heat_rate(u, t, load)
        return float(2 * (abs(load[is_part_melted]) / conductance[is_part_melted]).max())


def unbounded_flows(system: System) -> list[str]:
    """List the boundaries at which two different prescribed temperatures meet, so that their heat flow is infinite."""
    dirichlet = system.dirichlet
    if system.grid.ndim == 1 or len(dirichlet.surfaces) < 2:
        return []
    slack = _JUMP_SHARE * float(np.ptp(system.known_range))
    saves = system.timeline.saves if dirichlet.varies_in_time else system.timeline.saves[-1:]
    names = set()
    for t in saves[:: -(1 + len(saves) // 20)]:
        means = dirichlet.values(t)
        for surface, slots in zip(dirichlet.surfaces, dirichlet.slots, strict=True):
            own = surface.site.value(surface.condition.temperature, t)
            if (abs(own - means[slots]) > slack).any():
                names |= {surface.name, surface.patch}
    return [name for name in system.problem.boundaries if name in names]
