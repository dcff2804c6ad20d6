"""Single values: numbers, units, formulas and tables."""
