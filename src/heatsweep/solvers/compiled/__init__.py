"""Packs any system into the arrays that the compiled steps take, and runs those."""
