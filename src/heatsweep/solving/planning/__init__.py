"""All that is settled before a case is solved: its faults, grid, cost, warnings and references."""
