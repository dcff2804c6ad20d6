"""The files that a study names: tables and stored fields."""
