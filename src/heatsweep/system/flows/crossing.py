"""The heat that crosses the surfaces at one time."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Crossing:
    """The heat that crosses the surfaces at one time, in W."""

    rates: list[np.ndarray]  # into each node of each of the system's surfaces
    conducted: np.ndarray  # (dimensions + 1, Dirichlet nodes): away from each along each dimension, and along none
    periodic: dict[str, float] = field(default_factory=dict)  # into the body through each periodic side
