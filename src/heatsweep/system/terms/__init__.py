"""The kinds of surface condition that pass heat, a file each. `problem/conditions.py` has their keys and wording."""
