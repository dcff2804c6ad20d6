"""A study's findings as text, for people and for programs."""
