"""What the Snakefile's rules ask of Python: their input functions, their resources and their commands."""
