"""What the steady methods share: relaxation, iterative refinement and Newton's method."""
