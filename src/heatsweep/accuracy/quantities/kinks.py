"""Kinks between the samples of a highest or lowest temperature, where it passes from one place to another.

A kink shows where the samples on one side of a step, carried across it, miss the next sample by far more than they
should. Each side then gets a spline of its own, and the kink is put where the two cross. This is the subcell resolution
of Harten (1989).
"""

import numpy as np

_LOWEST_DEGREE, _HIGHEST_DEGREE = 3, 5  # of the polynomial that carries them on
_CLEAR = 10  # how many times the doubt of carrying the samples on, that a miss must be
_ROUND_OFF = 1e-9  # of the values


def _carried_on(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Carry a polynomial through the samples before each step across it. Returns its misses, and its doubts.

    In Newton's form the miss is the next term, and the doubt is the last one. Both are 0 for the first three steps,
    which have too few samples before them.
    """
    found = np.zeros((2, len(times) - 1))
    differences = np.diff(values) / np.diff(times)
    reach = np.diff(times)[1:]  # the product of the distances from the step's end back to the samples
    for degree in range(1, min(_HIGHEST_DEGREE, len(times) - 2) + 1):
        if degree >= _LOWEST_DEGREE:
            found[:, degree:] = abs(np.array([np.diff(differences), differences[:-1]]) * reach)
        differences = np.diff(differences) / (times[degree + 1 :] - times[: -degree - 1])
        reach = reach[1:] * (times[degree + 2 :] - times[1 : -degree - 1])
    return found


def steps_with_kinks(times: np.ndarray, values: np.ndarray) -> list[int]:
    """List the steps that have a kink, in order. The clearest is taken first, and then each side is searched alone."""
    steps, stretches = [], [(0, len(times))]
    while stretches:
        start, stop = stretches.pop()
        if (step := _clearest_kink(times[start:stop], values[start:stop])) is not None:
            steps.append(start + step)
            stretches += [(start, start + step + 1), (start + step + 1, stop)]
    return sorted(steps)


def _clearest_kink(times: np.ndarray, values: np.ndarray) -> int | None:
    forwards, backwards = _carried_on(times, values), _carried_on(times[::-1], values[::-1])[:, ::-1]
    misses, doubts = np.stack([forwards, backwards], axis=1)
    doubts += _ROUND_OFF * abs(values).max()
    suspects = np.flatnonzero((misses > _CLEAR * doubts).any(axis=0))
    clarity = misses[:, suspects].sum(axis=0) / doubts[:, suspects].sum(axis=0)
    return int(suspects[clarity.argmax()]) if suspects.size else None
