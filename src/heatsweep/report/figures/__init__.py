"""One function a figure. Each returns a Matplotlib figure with its caption, or None where it has nothing to show."""
