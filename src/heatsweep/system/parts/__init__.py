"""The pieces of the heat balance: conduction, surface conditions, sources and fixed temperatures."""
