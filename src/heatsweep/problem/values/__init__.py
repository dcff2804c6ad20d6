"""What a value can be (a number, a formula or a table), its unit, and where it jumps or peaks."""
