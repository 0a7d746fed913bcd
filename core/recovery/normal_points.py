"""Weighted means of positions over bins too short to blur the field.

The rows are averaged with the same weights as the observations, so nothing is biased. The shortest wave keeps at least
0.92 of its amplitude, and the cost of the normal equations no longer depends on the rate of the data.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Integers, Matrices, Matrix, Vector

_WAVE_ANGLE = 1.4  # radians of the shortest wave in one bin
_LONGEST = 120.0  # seconds


@dataclass(frozen=True, eq=False)
class NormalPoints:
    """Each is divided by a root of its covariance, so white noise has the variance of one usual position."""

    step: float  # of the bins, some of which may be empty
    centres: Vector  # of all bins, in seconds
    bins: Integers  # of the normal points
    point: Integers  # of each epoch
    share: Vector  # of each epoch in its mean
    root: Matrices  # of each normal point's covariance

    @classmethod
    def of(cls, seconds: Vector, interval: float, covariance: Matrices, fastest: float) -> NormalPoints:
        """`seconds` start at zero, and `fastest` is the angular frequency of the shortest wave."""
        epochs = max(int(min(_WAVE_ANGLE / fastest, _LONGEST) / interval), 1)
        step = interval * epochs / np.ceil(interval / _LONGEST)
        first = interval * (epochs - 1) / 2
        bins, point = np.unique(np.floor((seconds - first) / step + 0.5).astype(np.int64), return_inverse=True)
        weight = 1 / np.einsum("nii->n", covariance)
        share = weight / np.bincount(point, weight)[point]
        total = np.add.reduceat(covariance * share[:, None, None] ** 2, np.flatnonzero(np.diff(point, prepend=-1)))
        values, vectors = np.linalg.eigh(total)
        root = (vectors * np.sqrt(values)[:, None]) @ vectors.transpose(0, 2, 1)
        centres = np.minimum(first + step * np.arange(bins[-1] + 1), seconds[-1])
        return cls(float(step), centres, bins, point, share, root)

    @property
    def counts(self) -> Vector:
        """How many epochs of equal weight each is worth."""
        return 1 / np.bincount(self.point, self.share**2)

    def mean(self, values: Matrix) -> Matrix:
        """Of [epoch, component], in the values' own unit."""
        return np.column_stack([np.bincount(self.point, self.share * column) for column in values.T])

    def rows(self, blocks: Iterable[Matrices], axes: Matrices | None = None) -> Iterator[Matrix]:
        """Three rows a normal point, from consecutive blocks as [epoch, 3, column], turned by `axes` if given."""
        return self.joined(_summed(blocks, self.summing(axes)))

    def summing(self, axes: Matrices | None = None) -> Callable[[slice, Matrices], Matrix]:
        """Makes three rows for each normal point that some consecutive epochs touch, of those epochs alone."""
        weights = np.linalg.inv(self.root)[self.point] * self.share[:, None, None]
        weights = weights if axes is None else weights @ axes

        def sums(part: slice, block: Matrices) -> Matrix:
            starts = np.flatnonzero(np.diff(self.point[part], prepend=-1))
            return np.add.reduceat(weights[part] @ block, starts).reshape(-1, block.shape[2])

        return sums

    def joined(self, parts: Iterable[tuple[slice, Matrix]]) -> Iterator[Matrix]:
        """Whole normal points from the sums over consecutive epochs."""
        begun = None
        for part, sums in parts:
            if begun is not None:
                sums[:3] += begun
            unfinished = part.stop < len(self.point) and self.point[part.stop] == self.point[part.stop - 1]
            begun = sums[-3:] if unfinished else None
            yield sums[:-3] if unfinished else sums


def _summed(blocks: Iterable[Matrices], sums: Callable[[slice, Matrices], Matrix]) -> Iterator[tuple[slice, Matrix]]:
    part = slice(0, 0)
    for block in blocks:
        part = slice(part.stop, part.stop + len(block))
        yield part, sums(part, block)
