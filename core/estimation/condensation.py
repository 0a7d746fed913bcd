"""Fewer equations for series that are sampled more densely than the field needs.

Along an orbit, degree n holds no frequency much above n cycles a revolution. Stretches of whitened rows are projected
onto the Slepian sequences of that band. These are orthonormal, so the noise stays white whatever the gaps and weights.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from math import ceil

import numpy as np
from scipy import linalg

from ..arrays import Matrix
from ..earth.constants import EARTH_ROTATION_RATE
from ..harmonics import packing
from .arc_equations import ArcEquations
from .noise import ChainedNoise
from .row_filter import RowFilter

WORTHWHILE = 0.6  # of the band that the sampling holds
_MANY = 1500  # coefficients, from where on the sums cost more than all else
_SPARE = 6  # sequences beyond the band's edge, which catch what a stretch's ends leak


def with_fewer_rows(arc: ArcEquations, rate: float, step: float) -> ArcEquations:
    """Where it pays, for three rows every `step` seconds along an orbit that turns by up to `rate` radians a second."""
    places = arc.shared.places
    field = (int(packing.degrees_at(places)[-1]) + 2) * (rate + EARTH_ROTATION_RATE) * step / np.pi
    band = 1.1 * field + 0.035  # gaps and changing weights spread the whitened rows beyond the field's own band
    if len(places) <= _MANY or band > WORTHWHILE:
        return arc
    if isinstance(noise := arc.noise, RowFilter) and noise.basis is None and noise.series == 3:
        return replace(arc, noise=replace(noise, basis=partial(slepian, band)))
    return replace(arc, noise=ChainedNoise((arc.noise, Condensation(band, 3))))


@dataclass(frozen=True)
class Condensation:
    """The last link of a chain of noise models, for white rows of `series` interleaved series."""

    band: float  # the rows' highest frequency, as a share of the Nyquist frequency
    series: int

    def whiten(self, blocks: Iterable[Matrix]) -> Iterator[Matrix]:
        return RowFilter(taps=np.ones((self.series, 1)), basis=partial(slepian, self.band)).whiten(blocks)


@lru_cache(maxsize=4)
def slepian(band: float, length: int) -> Matrix:
    """As rows: the eigenvectors of Slepian's tridiagonal matrix, which unlike the sinc kernel's are well separated."""
    index = np.arange(length)
    diagonal = ((length - 1) / 2 - index) ** 2 * np.cos(np.pi * band)
    vectors = linalg.eigh_tridiagonal(diagonal, index[1:] * (length - index[1:]) / 2)[1]
    return np.ascontiguousarray(vectors.T[::-1][: ceil(band * length) + _SPARE])
