"""Turns the findings of a study into tables, figures and an HTML page."""
