"""Each node's enthalpy against its temperature, latent heat included, and the fields at t = 0."""

from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from heatsweep.kernels.inversion import invert
from heatsweep.problem.values.pixels import Pixels
from heatsweep.system.initial import initial_pieces, mean_by_capacity
from heatsweep.system.parts import assembly
from heatsweep.system.parts.properties import PropertyFunction
from heatsweep.system.phase import starts_liquid
from heatsweep.system.system import System

_ROUND_OFF = 1e-14


class Enthalpy:
    """H(u) = Σ weight·∫ρc dT + Σ latent heat·liquid fraction, over a node's materials. Arrays run over the unknowns.

    This is the enthalpy method (Voller and Cross, 1981): H is the unknown, and u stays at the melting point while H
    crosses the latent heat.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.latents = self._latents_in(True)
        self.is_linear = not any(part.function for part in system.capacities)
        self.reference = 0.0 if self.is_linear else system.known_range[0]

    def _latents_in(self, cells: Any) -> list[assembly.Latent]:
        extended = self.system.unknowns.extended
        latents = assembly.latent_heats(self.system.mesh, cells)
        return [replace(latent, heat=extended(latent.heat), volume=extended(latent.volume)) for latent in latents]

    def of(self, u: np.ndarray, melted: np.ndarray | float, cells: np.ndarray | None = None) -> np.ndarray:
        """Return H, of the given cells or of all. `melted` is the liquid fraction of what is at its melting point."""
        system = self.system
        capacities, latents = system.capacities, self.latents
        if cells is not None:
            capacities = system.unknowns.extended_capacities(assembly.capacities(system.mesh, cells))
            latents = self._latents_in(cells)
        enthalpy = np.zeros(system.shape)
        for part in capacities:
            enthalpy += part.weight.full * self._sensible(part.function, u)
        for latent in latents:
            enthalpy += latent.heat * _liquid(u, latent.temperature, melted)
        return enthalpy

    def of_pixels(self, temperatures: Pixels, melted: float, cells: np.ndarray) -> np.ndarray:
        """Return H of some cells, from an array of their temperatures: each node's mean of H, not H of its mean."""
        mesh = self.system.mesh
        enthalpy = np.zeros(mesh.grid.shape)
        for of_material in mesh.body.materials.values():
            own = cells & of_material
            for part in assembly.capacities(mesh, own):
                sensible = temperatures.mapped(partial(self._sensible, part.function))
                enthalpy += part.weight.full * mean_by_capacity(mesh, sensible, own)
            for latent in assembly.latent_heats(mesh, own):
                liquid = temperatures.mapped(partial(_liquid, melting_point=latent.temperature, melted=melted))
                enthalpy += latent.heat * mean_by_capacity(mesh, liquid, own)
        return self.system.unknowns.extended(enthalpy)

    def _sensible(self, function: PropertyFunction | None, u: np.ndarray) -> np.ndarray:
        """Return the integral over T of a capacity's factor of temperature, if it has one."""
        return self.system.properties.integral(function, u) if function else u - self.reference

    @cached_property
    def _tables(self) -> tuple[np.ndarray, ...]:
        """The arguments of the kernel `invert`, from `knots` to `latent`."""
        system = self.system
        knots = system.properties.knots
        integrals, coefficients = [], []
        for part in system.capacities:
            if part.function:
                table = system.properties.tables[part.function]
                integrals.append(table.integrals)
                coefficients.append(table.coefficients)
            else:
                integrals.append(knots - self.reference)
                coefficients.append(np.outer([1.0, 0.0, 0.0], np.ones(len(knots) - 1)))
        weights = np.array([part.weight.full.ravel() for part in system.capacities])
        melting_knots = np.searchsorted(knots, [latent.temperature for latent in self.latents])
        heats = np.array([latent.heat.ravel() for latent in self.latents]).reshape(-1, system.unknowns.size)
        return knots, weights, np.array(integrals), np.array(coefficients), melting_knots, heats

    @cached_property
    def _nodes_and_hints(self) -> tuple[np.ndarray, np.ndarray]:
        """The unknowns that have a temperature, and where in the knots `invert` last found each."""
        return np.flatnonzero(self.system.is_solid), np.zeros(self.system.unknowns.size, dtype=np.intp)

    def invert(self, enthalpy: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the temperature at an enthalpy, the sensible heat capacity there, and whether each node is melting."""
        shape = self.system.shape
        u = np.zeros(shape)
        capacity = np.ones(shape)
        is_melting = np.zeros(shape, dtype=bool)
        if self.is_linear:
            np.copyto(capacity, self.system.capacity.full, where=self.system.capacity.full > 0)
            return enthalpy / capacity, capacity, is_melting
        outputs = u.ravel(), capacity.ravel(), is_melting.ravel()
        invert(*self._nodes_and_hints, enthalpy.ravel(), *self._tables, *outputs)
        return u, capacity, is_melting

    def liquid_fraction(self, u: np.ndarray, enthalpy: np.ndarray | None) -> np.ndarray:
        """Return the liquid share of the part of each node that can melt, and 0 where none can."""
        melted = np.zeros(u.shape)
        if enthalpy is not None and self.latents:
            slack = _ROUND_OFF * np.abs(self.system.known_range).max(initial=1)
            for latent in self.latents:  # so near to it, only the enthalpy can tell solid from liquid
                u = np.where(abs(u - latent.temperature) <= slack, latent.temperature, u)
            plateau = sum(latent.heat * (u == latent.temperature) for latent in self.latents)
            np.divide(enthalpy - self.of(u, 0.0), plateau, out=melted, where=plateau > 0)
        liquid = sum(latent.volume * _liquid(u, latent.temperature, melted.clip(0, 1)) for latent in self.latents)
        volume = sum(latent.volume for latent in self.latents)
        for material, cells in self.system.body.materials.items():
            melting = material.melting
            if melting and melting.liquidus is not None:
                own = self.system.unknowns.extended(self.system.mesh.spread(cells).full)
                liquid = liquid + own * np.interp(u, (melting.temperature, melting.liquidus), (0, 1))
                volume = volume + own
        return np.divide(liquid, volume, out=np.zeros(u.shape), where=volume > 0)


def _liquid(u: np.ndarray, melting_point: float, melted: np.ndarray | float) -> np.ndarray:
    return np.where(u == melting_point, melted, u > melting_point)


def _melted_at_start(enthalpy: Enthalpy) -> float:
    """Return the liquid fraction of what starts exactly at its melting point."""
    return 1.0 if enthalpy.latents and starts_liquid(enthalpy.system) else 0.0


def unimposed_start(system: System) -> tuple[np.ndarray, np.ndarray | None]:
    """Return u at t = 0 before the Dirichlet values are imposed, and H if that had to be worked out.

    A node between regions that start differently has the heat of its parts.
    """
    pieces = initial_pieces(system.mesh)
    unknowns = system.unknowns
    u = np.array(np.broadcast_to(unknowns.starting(pieces[0].values), system.shape), order="C")
    total = None
    if len(pieces) > 1 or not system.is_linear:
        enthalpy = Enthalpy(system)
        melted = _melted_at_start(enthalpy)
        total = enthalpy.of(u, 0.0)  # which is right for the lumps
        unknowns.at_nodes(total)[...] = 0
        for piece in pieces:
            if piece.pixels:
                total += enthalpy.of_pixels(piece.pixels, melted, piece.cells)
                continue
            fraction = melted if piece.liquid_fraction is None else unknowns.extended(piece.liquid_fraction)
            total += enthalpy.of(np.broadcast_to(unknowns.extended(piece.values), system.shape), fraction, piece.cells)
        if len(pieces) > 1 or pieces[0].pixels:
            u = enthalpy.invert(total)[0]
    u.reshape(-1)[system.mesh.idle_nodes] = 0
    return u, total


def dirichlet_heat_gain(system: System, u: np.ndarray) -> np.ndarray:
    """Return the heat that each Dirichlet node has taken in, from its initial temperature to the one in `u`."""
    enthalpy = Enthalpy(system)
    melted = _melted_at_start(enthalpy)
    at_start = None
    if system.problem.start == "periodic":  # a period starts from where it ends
        start = u
    elif system.problem.start:
        start = system.dirichlet.impose(u.copy(), 0.0)
    else:
        start, at_start = unimposed_start(system)
    if at_start is None:
        at_start = enthalpy.of(start, melted)
    return (enthalpy.of(u, melted) - at_start).take(system.dirichlet.nodes)


def initial_fields(system: System) -> tuple[np.ndarray, np.ndarray | None]:
    """Return u at t = 0 and, for a nonlinear system, H."""
    dirichlet = system.dirichlet
    u, total = unimposed_start(system)
    start = u.take(dirichlet.nodes)
    dirichlet.impose(u, 0.0)
    if system.problem.initial_edge == "mean":
        u.reshape(-1)[dirichlet.nodes] = (start + dirichlet.values(0.0)) / 2
    return u, None if system.is_linear else total
