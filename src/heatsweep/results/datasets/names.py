"""What a dataset calls the variables of a triangle grid. Studies read them too, for their initial temperatures."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from heatsweep.mesh.meshing.triangulation import Triangulation

PREFIX = "fitted_"  # of the triangulation's arrays
HEIGHTS = f"{PREFIX}z"  # in 3D, of the planes of nodes. That of a contact comes twice


def at_every_node(name: str) -> str:
    """Name the variable that has a field's values at the nodes that were solved for."""
    return f"{name}_fitted"


def stored_triangulation(variables: Mapping[str, Any]) -> Triangulation | None:
    """Read the triangles from a dataset's variables, if it has any."""
    if f"{PREFIX}points" not in variables:
        return None
    arrays = {field.name: np.asarray(variables[PREFIX + field.name][...]) for field in fields(Triangulation)}
    arrays["zone_regions"] = arrays["zone_regions"].astype(bool)
    return Triangulation(**arrays)
