"""The offsets of the GPS satellites' clocks, as an analysis centre tabulates them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Integers, Matrix, Vector
from ..earth.spans import is_within
from ..earth.time import Time

_SAME_EPOCH = 1e-7


@dataclass(frozen=True, eq=False)
class SatelliteClocks:
    """Clock minus GPS time in seconds, without the periodic relativistic term. NaN marks no value."""

    time: Time  # ascending
    prn: Integers  # ascending
    offset: Matrix  # a row for each epoch, a column for each satellite

    @classmethod
    def from_records(cls, time: Time, prn: Integers, offset: Vector) -> SatelliteClocks:
        """From single values in any order. Of a repeated one the first is kept."""
        known = np.isfinite(offset)
        time, prn, offset = time[known], prn[known], offset[known]
        order = time.argsort()
        new = np.ones(len(order), bool)
        new[1:] = time[order[1:]] - time[order[:-1]] > _SAME_EPOCH
        row = np.empty(len(order), np.int64)
        row[order] = np.cumsum(new) - 1
        satellites, column = np.unique(prn, return_inverse=True)
        table = np.full((int(new.sum()), len(satellites)), np.nan)
        cells, first = np.unique(row * len(satellites) + column, return_index=True)
        table.flat[cells] = offset[first]
        return cls(time[order[new]], satellites, table)

    @classmethod
    def concatenate(cls, parts: Sequence[SatelliteClocks]) -> SatelliteClocks:
        return cls.from_records(
            Time.concatenate([part.time[np.repeat(np.arange(len(part)), len(part.prn))] for part in parts]),
            np.concatenate([np.tile(part.prn, len(part)) for part in parts]),
            np.concatenate([part.offset.ravel() for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.time)

    @property
    def interval(self) -> float:
        """The usual step between epochs, in seconds."""
        return float(np.median(self.time[1:] - self.time[:-1])) if len(self) > 1 else 0.0

    def between(self, start: Time, end: Time) -> SatelliteClocks:
        """From `start` up to, not including, `end`."""
        inside = is_within(self.time, start, end)
        return SatelliteClocks(self.time[inside], self.prn, self.offset[inside])
