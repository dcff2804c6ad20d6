"""The steady methods, one a file."""
