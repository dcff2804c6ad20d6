"""What is stored of a solve, and how it is read again. No other package opens a netCDF file."""
