"""What the transient methods share: the schedule, the state, and the time integrators."""
