"""The CSV tables, sweep.nc, and the tables that people read."""
