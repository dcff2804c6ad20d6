"""Finds or fits parameters, by solving a case again and again."""
