"""Compares the studies with what is on disk, and packs the cases that are left into jobs."""
