"""Solvers for the linear equations. `solver` says what each offers, and `choice` picks one."""
