"""The pieces of the heat balance: conduction, loads on surfaces and in the volume, and fixed temperatures."""
