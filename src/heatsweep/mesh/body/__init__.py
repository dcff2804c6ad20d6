"""What fills the cells of a grid, and the faces that it exposes."""
