"""What is wrong with a problem on its grid, or with a result."""
