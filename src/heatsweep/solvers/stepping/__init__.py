"""The time integrators that the transient methods are made of, and the search for a periodic state."""
