"""A study's folder of results, and archives of it."""
