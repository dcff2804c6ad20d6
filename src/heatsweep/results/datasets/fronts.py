"""What a dataset holds of a melting front, from which the error that it leaves is estimated."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np


@dataclass(frozen=True)
class FrontPassage:
    """How a sharp front lies among the nodes. Each field is a number, or an array with one for each saved time.

    The node that a front is passing stays at the melting point, as if the front stood on it. In truth the front is up
    to half a cell away. So the temperatures on either side are off by that `offset` times their step across a cell.
    That error swings as each node is passed, and so dies away with depth as a thermal wave does.
    """

    step_below: Any  # the largest difference of two nodes at the front, on its cold side
    step_above: Any
    offset: Any  # in cells
    fading: Any  # the swing falls by exp(−fading) in each cell

    @classmethod
    def of(cls, variables: Mapping[str, Any]) -> "FrontPassage | None":
        """Read it from a dataset's variables, if it is there."""
        if not PASSAGE_VARIABLES.keys() <= variables.keys():
            return None
        return cls(*(np.atleast_1d(variables[f"front_{own.name}"]) for own in fields(cls)))


# Each with what it is, and whether that is a difference of temperature.
PASSAGE_VARIABLES = {
    "front_step_below": ("step in temperature across a cell, on the cold side of the front", True),
    "front_step_above": ("step in temperature across a cell, on the warm side of the front", True),
    "front_offset": ("distance in cells from the front to the node that it is passing", False),
    "front_fading": ("decay in each cell of the error that the front leaves", False),
}
