"""The terms of the heat balance, a file each. `term.py` says what every one offers."""
