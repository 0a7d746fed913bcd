"""The noise of a single series: a banded covariance, an autoregressive filter after it, and a sigma for each row."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from ..arrays import Matrix, Vector
from ..estimation.noise import AutoregressiveNoise, BandedNoise
from ..estimation.row_filter import RowFilter


@dataclass(frozen=True, eq=False)
class SeriesNoise:
    banded: BandedNoise
    colour: AutoregressiveNoise | None = None
    sigma: Vector | None = None

    @property
    def filter(self) -> RowFilter:
        return RowFilter(self.banded.factor, self.colour.filters if self.colour else None, self.sigma)

    def whiten(self, blocks: Iterable[Matrix]) -> Iterator[Matrix]:
        return self.filter.whiten(blocks)

    def project(self, blocks: Iterable[Matrix], basis: Callable[[int], Matrix]) -> Iterator[Matrix]:
        """`basis(rows)` times each whitened block."""
        return (basis(len(block)) @ block for block in self.whiten(blocks))
