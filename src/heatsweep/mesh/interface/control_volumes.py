"""The control volumes of a plate, as polygons that can be drawn and walked through."""

from typing import Protocol

import numpy as np

from heatsweep.mesh.arrays.sides import Side


class ControlVolumes(Protocol):
    """The polygon round each position that has a node. Nodes at one position, as on a contact, share one polygon.

    Polygons and their corners are numbered. Two neighbours have the same side, each the other way round.
    """

    @property
    def of_nodes(self) -> np.ndarray:
        """The number of each node's control volume, as a field."""

    def sides(self, volume: int) -> list[Side]:
        """List the sides of a control volume, anticlockwise."""

    def position(self, corner: int) -> np.ndarray:
        """Return a corner's position along the problem's two axes, in the study's unit."""

    def on_surface(self) -> list[int]:
        """List the control volumes that have a side with no neighbour."""
