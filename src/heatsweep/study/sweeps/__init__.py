"""The cases that a study asks for: its sweep, rows, samples and searches, and what it expects of them."""
