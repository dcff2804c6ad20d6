"""Compares the values in two results folders of the same studies, as made before and after a change.

    python tests/compare_results.py BEFORE AFTER

For each table that differs it prints the largest difference, as a share of the largest value of the same quantity.
"""

import sys
from collections import defaultdict
from pathlib import Path

from support import rows

# Each table, with the column that names a quantity and the column of its values.
TABLES = {"stations": (None, "temperature"), "heat_flow": (None, "heat_flow"), "answers": ("answer", "value")}
ROUND_OFF = 1e-9


def largest_difference(before, after, quantity, column):
    """Returns the difference and its row. It is infinite where only one of the two has a value."""
    sizes = defaultdict(float)
    for row in before:
        sizes[row.get(quantity)] = max(sizes[row.get(quantity)], abs(float(row[column] or 0)))
    worst = (0.0, None)
    for old, new in zip(before, after, strict=True):
        if old[column] != new[column]:
            has_both = old[column] and new[column]
            change = abs(float(old[column]) - float(new[column])) if has_both else float("inf")
            worst = max(worst, (change / (sizes[old.get(quantity)] or 1), new), key=lambda pair: pair[0])
    return worst


def main(before, after):
    studies = sorted(path.parent.name for path in before.glob("*/summary.json"))
    alike = set(studies)
    for study in studies:
        for table, (quantity, column) in TABLES.items():
            old, new = (rows(folder / study / f"{table}.csv") for folder in (before, after))
            if len(old) != len(new):
                alike.discard(study)
                print(f"{study}/{table}: {len(old)} rows before, and {len(new)} after")
                continue
            for compared in (column, "error_estimate"):
                share, row = largest_difference(old, new, quantity, compared)
                if share > ROUND_OFF and compared == column:
                    alike.discard(study)
                if share > (ROUND_OFF if compared == column else 0.01):
                    print(f"{study}/{table}: {compared} differs by {share:.2g}, in {row['case']} at t = {row['t']}")
    print(f"{len(alike)} of {len(studies)} studies have the same values to {ROUND_OFF:g}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
