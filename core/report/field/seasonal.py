"""A trend and an annual term, fitted to a monthly series as far as its months support them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Matrix, Vector
from ...earth.time import MJD_J2000

YEAR = 365.25
_LEAST_MONTHS = {4: 8, 2: 3}  # by the number of terms
_MOST_INFLATION = 10.0  # of a term's variance by the others; twelve months in a row give 2.7


@dataclass(frozen=True, eq=False)
class SeasonalFit:
    epoch: float  # MJD
    terms: Vector  # offset and trend a year; perhaps also cosine and sine of the time since 1 January
    covariance: Matrix

    def at(self, mjd: Vector) -> Vector:
        return _design(mjd, self.epoch)[:, : len(self.terms)] @ self.terms

    @property
    def trend(self) -> tuple[float, float]:
        """With its sigma."""
        return float(self.terms[1]), math.sqrt(self.covariance[1, 1])

    @property
    def annual(self) -> tuple[float, float, float] | None:
        """The amplitude, its sigma, and the days from 1 January to the maximum."""
        if len(self.terms) < 4:
            return None
        phase = math.atan2(self.terms[3], self.terms[2])
        along = np.array([math.cos(phase), math.sin(phase)])
        sigma = math.sqrt(along @ self.covariance[2:, 2:] @ along)
        return math.hypot(*self.terms[2:]), sigma, phase / math.tau % 1 * YEAR


def fit_seasons(mjd: Vector, values: Vector, sigmas: Vector) -> SeasonalFit | None:
    """None if the months support no trend. Sigmas grow with the scatter, but never fall below the formal ones."""
    has_sigmas = bool(np.all(sigmas > 0))
    weights = 1 / sigmas if has_sigmas else np.ones(len(mjd))
    for size, least in _LEAST_MONTHS.items():
        if len(np.unique(mjd)) < least:
            continue
        epoch = float(np.average(mjd, weights=weights**2))
        design = _design(mjd, epoch)[:, :size]
        if np.linalg.matrix_rank(design) < size or _inflation(design) > _MOST_INFLATION:
            continue
        inverse = np.linalg.pinv(design * weights[:, None])
        terms = inverse @ (values * weights)
        variance = np.sum(((values - design @ terms) * weights) ** 2) / (len(mjd) - size)
        return SeasonalFit(epoch, terms, max(variance, float(has_sigmas)) * inverse @ inverse.T)
    return None


def _design(mjd: Vector, epoch: float) -> Matrix:
    phase = math.tau * (mjd - MJD_J2000) / YEAR
    return np.column_stack([np.ones(len(mjd)), (mjd - epoch) / YEAR, np.cos(phase), np.sin(phase)])


def _inflation(design: Matrix) -> float:
    """Against a trend alone, and against a cosine and sine that months all round the year would give."""
    alone = np.array([1 / np.var(design[:, 1]), 2.0, 2.0])[: design.shape[1] - 1] / len(design)
    return float(np.max(np.sum(np.linalg.pinv(design)[1:] ** 2, axis=1) / alone))
