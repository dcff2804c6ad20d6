"""The flows of material that moves, between the nodes and through the faces, and whether they can be."""
