"""Starts and stops the processes of a run, and finds them a place for their caches."""
