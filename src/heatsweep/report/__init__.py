"""Findings -> tables, figures and the HTML page."""
