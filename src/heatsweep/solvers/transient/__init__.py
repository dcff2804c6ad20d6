"""The transient methods, one a file."""
