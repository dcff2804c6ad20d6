"""Solvers for the linear systems."""
