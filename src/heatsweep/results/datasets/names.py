"""What a dataset calls the variables of a fitted grid. Studies read them too, for their initial temperatures."""

PREFIX = "fitted_"  # of the triangulation's arrays
HEIGHTS = f"{PREFIX}z"  # in 3D, of the planes of nodes. That of a contact comes twice


def at_every_node(name: str) -> str:
    """The variable for a field's values at the nodes that were solved for."""
    return f"{name}_fitted"
