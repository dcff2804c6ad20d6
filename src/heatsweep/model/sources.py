"""Heat made inside the body."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from heatsweep.model.body import Body
from heatsweep.model.grid import Factored
from heatsweep.study.case import Problem
from heatsweep.study.shape import jumping_axes
from heatsweep.study.values.value import Value, evaluate


@dataclass(frozen=True)
class Source:
    value: Value
    volume: Factored
    positions: dict[str, Any]

    def heat(self, t: float) -> np.ndarray:
        # A formula need only make sense inside its own region.
        density = np.where(self.volume.core > 0, evaluate(self.value, {**self.positions, "t": t}), 0.0)
        return Factored(self.volume.core * density, self.volume.weights).multiplied()


def find_sources(problem: Problem, body: Body) -> list[Source]:
    grid = body.grid
    return [
        Source(value, grid.spread(cells, halves=halves), grid.beside(grid.nodes, halves))
        for value, cells in body.setting("source").items()
        if value != 0
        for halves in grid.halves(jumping_axes(problem, value))
    ]
