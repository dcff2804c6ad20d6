"""Errors that comparing grids cannot be trusted to show: a front between two nodes, and a heat flow without limit."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from heatsweep.mesh.arrays.links import AxisLinks
from heatsweep.problem.values.value import variables
from heatsweep.results.datasets.fronts import FrontPassage
from heatsweep.system.enthalpy import Enthalpy
from heatsweep.system.parts.jacobian import Jacobian
from heatsweep.system.parts.links import Conductor
from heatsweep.system.system import System

_FRONT_SHARE = 0.5  # of the step in temperature across a front's cell: the front is somewhere in that cell
_FADING_SHARE = 0.7  # of a wave's decay, that is counted on, since the two phases differ in conductivity
_JUMP_SHARE = 1e-4  # of the range: a smaller jump in a prescribed temperature is the rounding of its formula


class Fronts:
    """The fronts in a field `u` at time `t`: where the enthalpy has a kink or a jump.

    It is for a system whose capacity varies with temperature. `liquid` is the liquid fraction, if anything melts.
    """

    def __init__(self, system: System, enthalpy: Enthalpy, u: np.ndarray, t: float, liquid: np.ndarray | None) -> None:
        self.system = system
        self.latents = enthalpy.latents  # a melting range has none, and is a peak of the capacity
        self.u = u
        self.t = t
        self.liquid = np.zeros(u.shape) if liquid is None else liquid
        self.capacities = [part for part in system.capacities if part.function]
        self.conductors = system.conduction.conductors

    def error(self) -> float:
        """Estimate the error that the fronts leave, in degrees.

        A node's temperature stands for its whole volume, which is wrong where a front passes through.
        """
        steps = [self._peak_strength(one.links) * own for one, own in zip(self.conductors, self._steps, strict=True)]
        largest = max(own.max(initial=0) for own in (*steps, *self._melting_steps))
        return _FRONT_SHARE * max(float(largest), self._hidden_step)

    @property
    def is_plain(self) -> bool:
        """Whether the only fronts are of one sharp melting point, and pass through material that is at rest."""
        problem = self.system.problem
        points = {(one.melting.temperature, one.melting.liquidus) for one in problem.materials if one.melting}
        varies = any("T" in variables(phase.capacity) for one in problem.materials for phase in one.phases)
        is_sharp = len(points) == 1 and bool(self.latents)
        return is_sharp and not varies and not problem.velocities and problem.saves is not None

    def passage(self) -> FrontPassage:
        """Say how the fronts of a system that `is_plain` lie among the nodes. Each figure is the worst place's."""
        melting_point = self.latents[0].temperature
        below = above = self._hidden_step
        for conductor, steps in zip(self.conductors, self._melting_steps, strict=True):
            first, second = conductor.links.ends(self.u)
            below = steps.max(where=np.minimum(first, second) < melting_point, initial=below)
            above = steps.max(where=np.maximum(first, second) > melting_point, initial=above)
        is_passed = self._is_part_melted
        # A front may also lie between two nodes, or be inside a node that takes a load of its own.
        if self._hidden_step or not is_passed.any() or self._lies_between_nodes(melting_point):
            return FrontPassage(below, above, offset=_FRONT_SHARE, fading=0.0)
        offset = float(abs(self.liquid[is_passed] - 0.5).max())
        return FrontPassage(below, above, offset, self._fading())

    @cached_property
    def _steps(self) -> list[np.ndarray]:
        """For each conductor: the step in temperature along each link. A contact or a tied node's link has none."""
        steps = [abs(np.subtract(*one.links.ends(self.u))) for one in self.conductors]
        if not self.system.mesh.has_paired_nodes:
            return steps
        return [own * self._is_in_solid(one) for one, own in zip(self.conductors, steps, strict=True)]

    @cached_property
    def _melting_steps(self) -> list[np.ndarray]:
        """For each conductor: the steps along the links that a melting front is on, and 0 along the rest.

        A front that has just left one node for the next has yet to make its step there, so the links beside count too.
        """
        if not self.latents:
            return []
        changes = [abs(np.subtract(*one.links.ends(self.liquid))) for one in self.conductors]
        steps = [own * is_inside for own, is_inside in zip(self._steps, self._is_in_melt, strict=True)]
        is_beside = np.zeros(self.u.shape)  # above zero at the ends of each link from all liquid to all solid
        for conductor, change, step in zip(self.conductors, changes, steps, strict=True):
            conductor.links.add_to_ends(is_beside, *[step * (change == 1)] * 2)
        return [
            step * ((change > 0) | np.logical_or(*conductor.links.ends(is_beside)))
            for conductor, change, step in zip(self.conductors, changes, steps, strict=True)
        ]

    def _lies_between_nodes(self, melting_point: float) -> bool:
        ends = (conductor.links.ends(np.sign(self.u - melting_point)) for conductor in self.conductors)
        return any((first * second < 0).any() for first, second in ends)

    def _fading(self) -> float:
        """Return the least decay in a cell of a wave whose period τ is the time that a node takes to melt.

        That is √(π·C/(G·τ)), for cells of capacity C and conductance G. Another material may not damp it at all.
        """
        system = self.system
        if len(system.body.materials) > 1 or system.mesh.has_paired_nodes:
            return 0.0
        phases = [part.weight.full * system.properties.typical(part.function) for part in self.capacities]
        latent_heat = sum(latent.heat for latent in self.latents)
        waves = np.min(phases, axis=0) * abs(system.net_heat_rate(self.u, self.t))
        is_passed = self._is_part_melted
        least = (waves[is_passed] / (self._conduction.diagonal * latent_heat)[is_passed]).min()
        return _FADING_SHARE * math.sqrt(math.pi * least)

    @cached_property
    def _conduction(self) -> Jacobian:
        """The matrix of conduction alone, which has a coupling for each conductor."""
        jacobian = Jacobian(self.system.free, np.zeros(self.u.shape))
        self.system.conduction.add_to_jacobian(self.u, self.t, jacobian)
        return jacobian

    @cached_property
    def _is_in_melt(self) -> list[np.ndarray]:
        """For each conductor: a mask of the links that run through material which can melt."""
        return [np.logical_and(*one.links.ends(self._can_melt)) & self._is_in_solid(one) for one in self.conductors]

    @cached_property
    def _is_part_melted(self) -> np.ndarray:
        return np.asarray(self.system.free & (self.liquid > 0) & (self.liquid < 1) & self._can_melt)

    def _is_in_solid(self, conductor: Conductor) -> np.ndarray:
        """Mark the links that conduct through a material, and not across a contact."""
        is_link = conductor.conducts & (not conductor.is_contact)
        if not isinstance(conductor.links, AxisLinks):
            return is_link
        dim, grid = conductor.links.dim, self.system.grid
        return is_link & grid.along(dim, grid.axes[dim].widths > 0)

    @cached_property
    def _can_melt(self) -> Any:
        """A mask of the nodes that own some material with a sharp melting point."""
        return sum(latent.volume for latent in self.latents) > 0

    def _peak_strength(self, links: Any) -> Any:
        """Tell how far a peak of the capacity lies between each link's two temperatures, from 0 to 1.

        It is the square of the relative error of the trapezoidal rule for the enthalpy between them.
        """
        strength: Any = 0.0
        properties, u = self.system.properties, self.u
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

    @cached_property
    def _hidden_step(self) -> float:
        """The largest difference that it would take to conduct a part-melted node's load across its cell.

        Its load is all the heat that it gets from outside what can melt, through a contact or another material too.
        """
        system, u = self.system, self.u
        if not self._is_part_melted.any():
            return 0.0
        load = system.loads.heat_rate(u, self.t)
        for term in system.coupled_terms:
            term.add_heat_rate(u, self.t, load)
        conductance = np.zeros(u.shape)
        for coupling, is_inside in zip(self._conduction.couplings, self._is_in_melt, strict=True):
            links, own = coupling.links, (coupling.from_first + coupling.from_second) / 2
            from_outside = own * ~is_inside * np.subtract(*links.ends(u))
            links.add_to_ends(load, -from_outside, from_outside)
            links.add_to_ends(conductance, own * is_inside, own * is_inside)
        hides = self._is_part_melted & (conductance > 0)
        return float(2 * (abs(load[hides]) / conductance[hides]).max(initial=0))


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
