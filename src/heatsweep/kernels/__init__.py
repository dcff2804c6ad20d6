"""Compiled loops. Each file stands alone, since Numba notices edits only to the file that it caches."""
