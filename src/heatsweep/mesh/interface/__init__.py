"""What every kind of grid offers."""
