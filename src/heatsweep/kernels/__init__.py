"""The loops that Numba compiles. They take arrays and numbers, and import nothing of the physics.

Inner loops count with unsigned integers (`uint64`, `ONE`), which spares Numba's test for a negative
index.
"""
