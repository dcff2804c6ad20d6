"""The reported quantities: one class for each. Tables, estimates and `accuracy` take any of them."""
