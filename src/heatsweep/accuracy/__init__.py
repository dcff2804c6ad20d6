"""From solutions to quantities of interest, their error estimates, and the expectations that they meet."""
