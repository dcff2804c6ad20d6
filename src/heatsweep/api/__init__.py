"""What the public functions return: a study's results, as xarray, pandas and Matplotlib objects."""
