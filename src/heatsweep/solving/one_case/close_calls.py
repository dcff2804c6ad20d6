"""The peaks of a switch's excess. One that is near to zero may lie on its other side in the true body."""

import numpy as np

_KEPT = 20  # of the closest


def peaks_of(readings: np.ndarray, has_kink: bool) -> np.ndarray:
    """Find the peaks that three readings show. Each reading is a row of a time, and then of every switch's excess.

    A peak is that of the parabola through them; or the middle reading, if the data have a kink there. An excess that
    has passed zero is followed for one more gap, since its switch is about to act. Returns rows of a time, the number
    of a switch, and its excess.
    """
    times, excesses = readings[:, 0], readings[:, 1:]
    if not any(first < middle and not middle <= last <= 0 for first, middle, last in excesses.T.tolist()):
        return np.empty((0, 3))  # as at nearly every step
    before, after = np.diff(excesses, axis=0) / np.diff(times)[:, None]
    is_peak = (before > 0) & (after < 0)
    if has_kink:
        moments, peaks = np.full(before.shape, times[1]), excesses[1]
    else:
        with np.errstate(divide="ignore", invalid="ignore"):
            bend = (after - before) / (times[2] - times[0])
            moments = (times[1] + times[2]) / 2 - after / (2 * bend)
            peaks = excesses[1] - bend * (moments - times[1]) ** 2
        is_peak |= (excesses[2] > 0) & (before > 0) & (bend < 0) & (moments < 2 * times[2] - times[1])
    return np.column_stack([moments, np.arange(len(peaks)), peaks])[is_peak]


def closest(known: np.ndarray | None, peaks: np.ndarray) -> np.ndarray | None:
    """Add some peaks to those that are known, and keep for each switch those that are nearest to zero."""
    if not len(peaks):
        return known
    rows = peaks if known is None else np.vstack([known, peaks])
    rows = rows[np.argsort(abs(rows[:, 2]), kind="stable")]
    return np.vstack([rows[rows[:, 1] == number][:_KEPT] for number in np.unique(rows[:, 1])])
