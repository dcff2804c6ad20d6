"""The laws by which a surface passes heat, a file each. `problem/conditions.py` has their keys and wording."""
