"""Solves one case whose parameters are all known, on its grid or to its accuracy."""
