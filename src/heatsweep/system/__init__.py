"""The heat balance of a problem on its mesh: unknowns, their capacities, and the heat that reaches them."""
