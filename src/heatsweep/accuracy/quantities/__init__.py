"""The quantities of interest: one class for each. Tables, estimates and `accuracy` take any."""
