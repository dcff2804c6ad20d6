"""The methods that solve a system. `catalogue` lists them, and each has a file in `steady` or `transient`."""
