"""The condensation of one series, stretch by stretch as it is whitened."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..arrays import Integers, Matrix
from ..estimation.arc_equations import ArcEquations, DesignRows
from ..estimation.condensation import WORTHWHILE, slepian
from ..estimation.noise import IndependentNoise
from .series_noise import SeriesNoise

_STRETCH = 192
_GATHERED = 192  # rows: enough for the sums to run at full speed


@dataclass(frozen=True, eq=False)
class CondensedRows:
    rows: DesignRows
    noise: SeriesNoise
    band: float

    @property
    def places(self) -> Integers:
        return self.rows.places

    def blocks(self, rows: int) -> Iterator[Matrix]:
        pending: list[Matrix] = []
        fused = replace(self.noise.filter, basis=partial(slepian, self.band), stretch=_STRETCH)
        for block in fused.whiten(self.rows.blocks(_STRETCH)):
            pending.append(block)
            if sum(map(len, pending)) >= min(rows, _GATHERED):
                yield np.concatenate(pending)
                pending = []
        if pending:
            yield np.concatenate(pending)


def condensed(arc: ArcEquations, noise: SeriesNoise, band: float) -> ArcEquations:
    """`noise` is the arc's, and `band` the rows' highest frequency as a share of the Nyquist frequency."""
    if band > WORTHWHILE:
        return arc
    small = np.column_stack([arc.local, arc.reduced])
    small = np.concatenate(
        list(noise.project(np.split(small, range(_STRETCH, len(small), _STRETCH)), partial(slepian, band)))
    )
    rows, white = CondensedRows(arc.shared, noise, band), IndependentNoise(np.ones(len(small)))
    return ArcEquations(small[:, -1], rows, small[:, :-1], white, arc.apriori, arc.local_sigma)
