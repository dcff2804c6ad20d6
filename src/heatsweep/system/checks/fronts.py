"""Errors that comparing grids cannot be trusted to show: a front between two nodes, and a heat flow without limit."""

import math
from typing import Any

import numpy as np

from heatsweep.mesh.arrays.links import AxisLinks
from heatsweep.problem.values.value import variables
from heatsweep.results.datasets.fronts import FrontPassage
from heatsweep.system.enthalpy import Enthalpy
from heatsweep.system.parts.links import Conductor
from heatsweep.system.system import System

_FRONT_SHARE = 0.5  # of the step in temperature across a front's cell: the front is somewhere in that cell
_FADING_SHARE = 0.7  # of a wave's decay, that is counted on, since the two phases differ in conductivity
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

    @property
    def is_plain(self) -> bool:
        """Whether the only fronts are of one sharp melting point, and pass through material that is at rest."""
        problem = self.system.problem
        points = {(one.melting.temperature, one.melting.liquidus) for one in problem.materials if one.melting}
        varies = any("T" in variables(phase.capacity) for one in problem.materials for phase in one.phases)
        is_sharp = len(points) == 1 and bool(self.enthalpy.latents)
        return is_sharp and not varies and not problem.velocities and problem.saves is not None

    def passage(self, u: np.ndarray, t: float, liquid: np.ndarray) -> FrontPassage:
        """Say how the fronts of a system that `is_plain` lie among the nodes. Each figure is the worst place's."""
        melting_point = self.enthalpy.latents[0].temperature
        below = above = hidden = self._hidden_step(u, t, liquid)
        for conductor in self.system.conduction.conductors:
            first, second = conductor.links.ends(u)
            steps = abs(second - first) * self._melting(conductor.links, u, liquid)
            if self.system.mesh.has_paired_nodes:
                steps = steps * self._is_in_solid(conductor)
            below = steps.max(where=np.minimum(first, second) < melting_point, initial=below)
            above = steps.max(where=np.maximum(first, second) > melting_point, initial=above)
        is_passed = self._is_part_melted(liquid)
        # A front may also lie between two nodes, or be inside a node that takes a load of its own.
        if hidden or not is_passed.any() or self._lies_between_nodes(u, melting_point):
            return FrontPassage(below, above, offset=_FRONT_SHARE, fading=0.0)
        offset = float(abs(liquid[is_passed] - 0.5).max())
        return FrontPassage(below, above, offset, self._fading(u, t, is_passed))

    def _lies_between_nodes(self, u: np.ndarray, melting_point: float) -> bool:
        ends = (conductor.links.ends(np.sign(u - melting_point)) for conductor in self.system.conduction.conductors)
        return any((first * second < 0).any() for first, second in ends)

    def _fading(self, u: np.ndarray, t: float, is_passed: np.ndarray) -> float:
        """Return the least decay in a cell of a wave whose period τ is the time that a node takes to melt.

        That is √(π·C/(G·τ)), for cells of capacity C and conductance G. Another material may not damp it at all.
        """
        system = self.system
        if len(system.body.materials) > 1 or system.mesh.has_paired_nodes:
            return 0.0
        phases = [part.weight.full * system.properties.typical(part.function) for part in self.capacities]
        conductance = system.jacobian_with(u, t, np.zeros(system.shape)).diagonal
        latent_heat = sum(latent.heat for latent in self.enthalpy.latents)
        waves = np.min(phases, axis=0) * abs(system.net_heat_rate(u, t))
        return _FADING_SHARE * math.sqrt(math.pi * (waves[is_passed] / (conductance * latent_heat)[is_passed]).min())

    def _is_part_melted(self, liquid: np.ndarray) -> np.ndarray:
        return np.asarray(self.system.free & (liquid > 0) & (liquid < 1) & self._can_melt())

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
        is_part_melted = self._is_part_melted(liquid)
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
