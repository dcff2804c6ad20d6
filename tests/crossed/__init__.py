"""Small random studies that cross features, and checks of what must hold without knowing the answer.

A seed gives a `Body` (generator.py, description.py), which is written as a study (writing.py) and solved (solving.py).
Each of checks/ compares the result with geometry.py, or with that of an equivalent body (transformations.py).

To add a feature: give the description a field, draw it in the generator, write it, and teach the geometry and the
transformations what it does to them. To run many seeds: `PYTHONPATH=tests python -m crossed --seeds 0:3000`.
"""
