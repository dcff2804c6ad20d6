"""The error of a quantity, from its values on a series of grids."""
