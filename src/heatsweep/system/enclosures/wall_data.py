"""The emissivity, film and ambient of each wall of a body's enclosures."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from heatsweep.mesh.enclosures.spaces import Spaces, key_of
from heatsweep.mesh.enclosures.walls import Walls
from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.problem import Region
from heatsweep.problem.values import units
from heatsweep.problem.values.value import Value, evaluate, variables
from heatsweep.refusals import KeyPath, Refusal
from heatsweep.system.laws.law import NUDGE


@dataclass(frozen=True)
class WallValue:
    """One value, with the key that first gives it, the `faces` that have it, and where each of their ends reads it."""

    key: KeyPath
    value: Value
    faces: np.ndarray
    positions: dict[str, np.ndarray]


class WallDatum:
    """One `quantity` at both ends of each of `count` faces. It is zero on those that none of its `pieces` has."""

    def __init__(
        self, quantity: units.Quantity, pieces: list[WallValue], count: int, limits: tuple[float, float]
    ) -> None:
        self.quantity = quantity
        self.pieces = pieces
        self.count = count
        self.limits = limits
        self.variables = frozenset().union(*(variables(piece.value) for piece in pieces))

    def _as_given(self, u: np.ndarray, t: float) -> np.ndarray:
        values = np.zeros((2, self.count))
        for piece in self.pieces:
            values[:, piece.faces] = evaluate(piece.value, {**piece.positions, "t": t, "T": u[:, piece.faces]})
        return values

    @cached_property
    def _constant(self) -> np.ndarray:
        return self._as_given(np.zeros((2, self.count)), 0.0)

    def at(self, u: np.ndarray, t: float) -> np.ndarray:
        """Return its values at the ends' temperatures. They are kept within its limits, which an iterate may pass."""
        if self.variables.isdisjoint({"t", "T"}):
            return self._constant
        return np.nan_to_num(self._as_given(u, t)).clip(*self.limits)

    def slope(self, u: np.ndarray, t: float) -> Any:
        """Return its derivative by the temperature."""
        return (self.at(u + NUDGE, t) - self.at(u, t)) / NUDGE if "T" in self.variables else 0.0

    def faults(self, u: np.ndarray, t: float) -> Iterator[tuple[WallValue, tuple[int, int], float]]:
        """Yield each piece that passes the limits, with the index of an end at which it does, and its value there."""
        values = self._as_given(u, t)
        low, high = self.limits
        is_wrong = ~(np.isfinite(values) & (low <= values) & (values <= high))
        for piece in self.pieces if is_wrong.any() else ():
            for end, face in np.argwhere(is_wrong[:, piece.faces])[:1].tolist():
                index = end, int(piece.faces[face])
                yield piece, index, float(values[index])

    @cached_property
    def is_given(self) -> np.ndarray:
        """Whether each face may have a value other than zero."""
        if self.variables.isdisjoint({"t", "T"}):
            return np.asarray(self._constant.any(axis=0))
        is_given = np.zeros(self.count, dtype=bool)
        for piece in self.pieces:
            is_given[piece.faces] = piece.value != 0
        return is_given


class WallData:
    """The `emissivity`, the `film` coefficient and the `ambient` of some walls."""

    def __init__(self, mesh: Mesh, spaces: Spaces, walls: Walls) -> None:
        self._mesh = mesh
        self._quarters = (3 * walls.points + walls.points[::-1]) / 4  # the middle of each end's half of its face
        pairs = spaces.filling.flat[walls.before], spaces.filling.flat[walls.behind]
        self._layers, self._pair_of_face = np.unique(pairs, axis=1, return_inverse=True)
        self.emissivity = self._datum(units.EMISSIVITY, "emissivity", _emissivity)
        self.film = self._datum(units.HEAT_TRANSFER, "h", _film)
        self.ambient = self._datum(units.TEMPERATURE, "ambient", _ambient)

    def __iter__(self) -> Iterator[WallDatum]:
        return iter((self.emissivity, self.film, self.ambient))

    def _datum(self, quantity: units.Quantity, name: str, pick: Callable[[Region, Region], Value | None]) -> WallDatum:
        """Gather a datum, which `pick` takes from the region that a face looks into and from that behind it."""
        problem, layers = self._mesh.problem, self._mesh.body.layers
        keys: dict[Value, KeyPath] = {}
        pairs: dict[Value, list[int]] = {}
        for pair, (void, solid) in enumerate(self._layers.T.tolist()):
            key = (*key_of(problem, void), name)
            try:
                value = pick(layers[void], layers[solid])
            except Refusal as refusal:
                raise Refusal(str(refusal), key) from None
            if value is not None:
                keys.setdefault(value, key)
                pairs.setdefault(value, []).append(pair)
        pieces = []
        for value, own in pairs.items():
            faces = np.flatnonzero(np.isin(self._pair_of_face, own))
            points = self._quarters[:, faces]
            positions = dict(zip(problem.axes, (points.real, points.imag), strict=False))
            pieces.append(WallValue(keys[value], value, faces, positions))
        return WallDatum(quantity, pieces, self._quarters.shape[1], problem.units.bounds(quantity))


def _emissivity(void: Region, solid: Region) -> Value | None:
    if not void.cavity:
        return void.surface.emissivity if void.surface else None
    assert solid.material is not None
    value = void.cavity.emissivity_of(solid.material.name)
    if value is None:
        raise Refusal(f"has no value for '{solid.material.name}', which is one of its walls. Add that, or `others`")
    return value


def _film(void: Region, solid: Region) -> Value | None:
    return void.cavity.h if void.cavity else None


def _ambient(void: Region, solid: Region) -> Value | None:
    return void.surface.surroundings if void.surface else None
