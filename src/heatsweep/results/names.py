"""The folders of a study's datasets, relative to its results."""

CASES = "cases"
REFERENCES = "references"
DAMAGED = "damaged"  # of those that were set aside
