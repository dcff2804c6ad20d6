"""Stores the fields of a mesh in the forms that a dataset holds."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from heatsweep.mesh.interface.grid import Grid
from heatsweep.results.datasets.layout import Sink
from heatsweep.results.datasets.names import at_every_node

Observer = Callable[[str, np.ndarray], None]  # is shown each field, with its name


class FieldWriter:
    """Puts each field on the lattice; and all but fluxes at every node of any triangles too.

    `on_contacts` gathers those fields on the doubled planes, at each saved time, for the end of the dataset.
    """

    def __init__(self, grid: Grid, sink: Sink, observe: Observer | None = None) -> None:
        self.grid = grid
        self.sink = sink
        self.observe = observe
        self.on_contacts: dict[str, list[np.ndarray]] = {}

    def put(self, name: str, frame: int | None, fill: Callable[[np.ndarray], Any]) -> None:
        """Store the field that `fill` writes, which has the grid's shape."""
        grid = self.grid
        is_flux = name.startswith("q")

        def write(out: np.ndarray) -> None:
            field = np.empty(grid.shape) if grid.plane or grid.doubling else out
            fill(field)
            if self.observe:
                self.observe(name, field)
            if field is not out:
                out[...] = grid.on_lattice(field)
            if grid.doubling and not is_flux:
                self.on_contacts.setdefault(name, []).append(field[grid.doubling.index])
            if grid.plane and not is_flux:
                at_nodes.append(field)

        at_nodes: list[np.ndarray] = []
        self.sink.put(name, frame, write)
        for field in at_nodes:
            self.sink.put(at_every_node(name), frame, partial(np.copyto, src=field))
