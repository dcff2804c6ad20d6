"""Mirrors, which are taken away and replaced by the images of the faces in them. Points are complex numbers."""

import math
from dataclasses import dataclass

import numpy as np

from heatsweep.mesh.enclosures.visibility import Scene

# Between opposite mirrors, the share of the radiation that may land on the wrong part of the right wall.
_MISPLACED = 1e-5


@dataclass(frozen=True)
class Mirrors:
    """The positions of the mirrors across x and across y. Only x may have two."""

    across_x: tuple[float, ...] = ()
    across_y: tuple[float, ...] = ()

    def reach(self, points: np.ndarray) -> int:
        """Return the number of images through which a ray is followed between opposite mirrors, or 0 if there are none.

        Past n images of a space of width w and height h, rays land evenly but for a share of (h/w)²/(πn³).
        """
        if len(self.across_x) < 2:
            return 0
        left, right = self.across_x
        height = np.ptp(np.append(points.imag, self.across_y)) * (1 + len(self.across_y))
        return math.ceil(((height / (right - left)) ** 2 / (np.pi * _MISPLACED)) ** (1 / 3))

    def copies(self, points: np.ndarray) -> int:
        """Return the number of copies of the faces in the scene."""
        reach = self.reach(points)
        return (2 * reach + 3 if reach else 1 + len(self.across_x)) * (1 + len(self.across_y))

    def scene(self, points: np.ndarray, bends: np.ndarray) -> Scene:
        """Lay out faces, whose starts and ends are the two rows of `points`, and their images.

        An image runs the other way, so that the space stays on its left.
        """
        count, reach = points.shape[1], self.reach(points)
        column = self._with_image_in_y(points)
        images = {0: column}
        if reach:
            left, right = self.across_x
            for cell in range(1, reach + 2):  # one more, for the faces of the first image
                images[cell] = _reflected(images[cell - 1], right + (cell - 1) * (right - left))
                images[-cell] = _reflected(images[1 - cell], left - (cell - 1) * (right - left))
        elif self.across_x:
            images[1] = _reflected(column, self.across_x[0])
        starts, ends = np.concatenate(list(images.values()), axis=1)
        cells = np.repeat(list(images), column.shape[1])
        return Scene(starts, ends, np.resize(bends, len(starts)), count, cells, reach or 1)

    def _with_image_in_y(self, points: np.ndarray) -> np.ndarray:
        return np.concatenate([points, *(points[::-1].conj() + 2j * y for y in self.across_y)], axis=1)

    def add_far_views(self, points: np.ndarray, left_over: np.ndarray, exchange: np.ndarray) -> None:
        """Add to `exchange` the rays that pass the last image. `left_over` has each face's part of those.

        They run almost along x, down a corridor that no face stands in, and so from its floor to its ceiling.
        """
        count = points.shape[1]
        heights = np.sort(self._with_image_in_y(points).imag, axis=0)
        lows, highs = heights[:, np.argsort(heights[0])]
        tops = np.maximum.accumulate(highs)[:-1]
        is_corridor = lows[1:] > tops
        levels = np.column_stack([tops[is_corridor], lows[1:][is_corridor]]).ravel()  # each floor, then its ceiling
        if not levels.size:
            return
        nearest = abs(heights.mean(axis=0)[:, None] - levels).argmin(axis=1).reshape(-1, count)
        for level in range(0, len(levels), 2):
            floor, ceiling = (left_over * (nearest == own).mean(axis=0) for own in (level, level + 1))
            if total := max(floor.sum(), ceiling.sum()):
                far = np.outer(floor, ceiling / total)
                exchange += far + far.T


def _reflected(points: np.ndarray, x: float) -> np.ndarray:
    return 2 * x - points[::-1].conj()
