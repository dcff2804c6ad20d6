"""Stores the fields of a mesh in the forms that a dataset holds."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from heatsweep.mesh.interface.grid import Grid
from heatsweep.results.datasets.layout import Sink
from heatsweep.results.datasets.names import at_every_node


@dataclass(frozen=True)
class Observer:
    """Something that is to `see` the fields of these `names`, each with its name."""

    names: set[str]
    see: Callable[[str, np.ndarray], None]


class FieldWriter:
    """Puts each field on the lattice; and all but fluxes at every node of any triangles too.

    `on_contacts` gathers those fields on the doubled planes, at each saved time, for the end of the dataset.
    Without a `sink`, fields are only shown to the `observer`.
    """

    def __init__(self, grid: Grid, sink: Sink | None, observer: Observer | None = None) -> None:
        self.grid = grid
        self.sink = sink
        self.observer = observer
        self.on_contacts: dict[str, list[np.ndarray]] = {}

    def put(self, name: str, frame: int | None, fill: Callable[[np.ndarray], Any]) -> None:
        """Store the field that `fill` writes, which has the grid's shape."""
        grid = self.grid
        is_flux = name.startswith("q")
        observer = self.observer if self.observer and name in self.observer.names else None
        if self.sink is None:
            if observer:
                fill(field := np.empty(grid.shape))
                observer.see(name, field)
            return

        def write(out: np.ndarray) -> None:
            field = np.empty(grid.shape) if grid.plane or grid.doubling else out
            fill(field)
            if observer:
                observer.see(name, field)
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
