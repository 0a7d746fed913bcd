"""The noise of accelerations from carrier phase, learnt from residuals.

White noise of the phases, a random walk of the phases and a white error of the models each go through the very filters
that made the accelerations, changes of the satellites in view included. The sum is a banded covariance. An
autoregressive filter for each orbital direction takes out what colour is left.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse

from ..arrays import Matrix, Vector, norm
from ..estimation.noise import AutoregressiveNoise, BandedNoise, NoiseModel, whitened
from ..estimation.robust import inflation, robust_sigma, running_level
from ..estimation.row_filter import RowFilter

FIRST_FACTORS = np.array([1.0, 0.03, 10.0])  # on the variances of the phases, their walk and the models
_BOUNDS = np.log([(1e-4, 1e4), (1e-6, 1e4), (1.0, 1e6)])
_TAILS = 10.0  # degrees of freedom of the Student distribution that keeps outliers from setting the variances
_DOUBTFUL = 3.5  # sigmas, from where on a residual loses weight
_WINDOW = 91  # epochs over which the level of the noise is taken
_EPOCHS_FOR_EACH_TAP = 30
_ROUNDING = 1e-12  # share of a variance added so that the factorisation holds


@dataclass(frozen=True, eq=False)
class PhaseNoise:
    bands: Matrix  # [source, lag, row]

    @classmethod
    def of(cls, roots: Sequence[sparse.csr_array]) -> PhaseNoise:
        """Each root makes the rows' errors from white noise."""
        parts = [sparse.tril(root @ root.T, format="coo") for root in roots]
        bands = np.zeros((len(parts), max(int((part.row - part.col).max()) for part in parts) + 1, parts[0].shape[0]))
        for band, part in zip(bands, parts, strict=True):
            band[part.row - part.col, part.col] = part.data
        return cls(bands)

    def banded(self, factors: Vector) -> BandedNoise:
        bands = np.tensordot(factors, self.bands, 1)
        bands[0] *= 1 + _ROUNDING
        return BandedNoise.from_covariance(bands)

    def likeliest(self, residuals: Vector, start: Vector) -> Vector:
        """The factors on the sources' variances."""

        def cost(logarithms: Vector) -> float:
            noise = self.banded(np.exp(logarithms))
            misfit = (_TAILS + 1) / 2 * np.log1p(whitened(noise, residuals) ** 2 / _TAILS)
            return float(np.sum(np.log(noise.factor[0]) + misfit))

        first = np.log(start)
        # Steps go downwards where the upper bound would fold the simplex.
        steps = np.diag(np.where(first + 1 < _BOUNDS[:, 1], 1.0, -1.0))
        options = {"initial_simplex": np.vstack([first, first + steps]), "xatol": 0.2, "fatol": 2.0, "maxfev": 80}
        return np.exp(optimize.minimize(cost, first, method="Nelder-Mead", bounds=_BOUNDS, options=options).x)

    def model(self, residuals: Vector, factors: Vector, order: int) -> NoiseModel:
        banded = self.banded(factors)
        innovations = whitened(banded, residuals).reshape(-1, 3)
        limit = 5 * robust_sigma(innovations)
        order = min(order, len(innovations) // _EPOCHS_FOR_EACH_TAP)
        colour = AutoregressiveNoise.fit(np.clip(innovations, -limit, limit), order)
        white = whitened(colour, innovations.ravel()).reshape(-1, 3)
        level = np.maximum(running_level(norm(white), _WINDOW), 1.0)[:, None]
        return RowFilter(banded.factor, colour.filters, (level * inflation(white / level, _DOUBTFUL)).ravel())
