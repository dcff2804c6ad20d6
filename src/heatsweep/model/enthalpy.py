"""Each node's heat content against its temperature, latent heat included, and the state at t = 0."""

from functools import cached_property

import numpy as np

from heatsweep.clock import untimed
from heatsweep.model import terms
from heatsweep.model.balance import Model
from heatsweep.model.initial import initial_pieces
from heatsweep.model.phase import starts_liquid


class Enthalpy:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.latents = terms.latent_heats(model.body, model.units)
        self.is_linear = not any(term.law for term in model.capacities)
        self.reference = 0.0 if self.is_linear else model.known_range[0]

    def content(self, u: np.ndarray, melted: np.ndarray | float, cells: np.ndarray | None = None) -> np.ndarray:
        """H, of the given cells or of all. `melted` is the liquid fraction of what is exactly at its melting point."""
        model, body = self.model, self.model.body
        capacities = model.capacities if cells is None else terms.capacities(body, model.units, cells)
        heat = np.zeros(model.shape)
        for term in capacities:
            heat += term.weight.full * (model.potential(term.law, u) if term.law else u - self.reference)
        for latent in self.latents if cells is None else terms.latent_heats(body, model.units, cells):
            heat += latent.heat * _liquid(u, latent.temperature, melted)
        return heat

    @cached_property
    def _tables(self) -> tuple[np.ndarray, ...]:
        model = self.model
        knots = next(iter(model.curves.values())).knots
        straight = np.outer([1.0, 0.0, 0.0], np.ones(len(knots) - 1))
        curves = [model.curves[term.law] if term.law else None for term in model.capacities]
        return (
            knots,
            np.array([term.weight.full.ravel() for term in model.capacities]),
            np.array([curve.integrals if curve else knots - self.reference for curve in curves]),
            np.array([curve.coefficients if curve else straight for curve in curves]),
            np.searchsorted(knots, [latent.temperature for latent in self.latents]),
            np.array([latent.heat.ravel() for latent in self.latents]).reshape(-1, model.grid.size),
        )

    @cached_property
    def _nodes_and_hints(self) -> tuple[np.ndarray, np.ndarray]:
        return np.flatnonzero(self.model.volume.full), np.zeros(self.model.grid.size, dtype=np.intp)

    def invert(self, heat: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The temperature, the sensible heat capacity, and whether each node is part melted."""
        shape = self.model.shape
        u, capacity, is_melting = np.zeros(shape), np.ones(shape), np.zeros(shape, dtype=bool)
        if self.is_linear:
            np.copyto(capacity, self.model.capacity.full, where=self.model.capacity.full > 0)
            return heat / capacity, capacity, is_melting
        with untimed():
            from heatsweep.kernels.inversion import invert

        invert(*self._nodes_and_hints, heat.ravel(), *self._tables, u.ravel(), capacity.ravel(), is_melting.ravel())
        return u, capacity, is_melting

    def liquid_fraction(self, u: np.ndarray, heat: np.ndarray | None) -> np.ndarray:
        """Of the part of each node that can melt; 0 where none can."""
        melted: np.ndarray | float = 0.0
        if heat is not None:
            plateau = sum(latent.heat * (u == latent.temperature) for latent in self.latents)
            melted = np.divide(heat - self.content(u, 0.0), plateau, out=np.zeros(u.shape), where=plateau > 0).clip(
                0, 1
            )
        liquid = sum(latent.volume * _liquid(u, latent.temperature, melted) for latent in self.latents)
        volume = sum(latent.volume for latent in self.latents)
        return np.divide(liquid, volume, out=np.zeros(u.shape), where=volume > 0)


def _liquid(u: np.ndarray, melting_point: float, melted: np.ndarray | float) -> np.ndarray:
    return np.where(u == melting_point, melted, u > melting_point)


def initial_fields(model: Model) -> tuple[np.ndarray, np.ndarray | None]:
    """A node between regions that start at different temperatures starts with the heat of its parts."""
    pieces = initial_pieces(model.problem, model.body)
    heat = None
    if len(pieces) == 1:
        u = np.array(np.broadcast_to(pieces[0].values, model.shape), order="C")
    if len(pieces) > 1 or not model.is_linear:
        enthalpy = Enthalpy(model)
        melted = float(bool(enthalpy.latents) and starts_liquid(model))
        heat = np.zeros(model.shape)
        for piece in pieces:
            fraction = melted if piece.liquid_fraction is None else piece.liquid_fraction
            heat += enthalpy.content(np.broadcast_to(piece.values, model.shape), fraction, piece.cells)
        if len(pieces) > 1:
            u = enthalpy.invert(heat)[0]
    u.reshape(-1)[model.body.void_nodes] = 0
    start = u.reshape(-1)[model.fixed]
    model.hold(u, 0.0)
    if model.problem.initial_edge == "mean":
        u.reshape(-1)[model.fixed] = (start + model.fixed_values(0.0)) / 2
    return u, None if model.is_linear else heat
