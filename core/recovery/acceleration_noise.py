"""The noise of twice-differentiated positions, learnt from residuals.

Position errors δ enter as (D − Γ)δ, with D the filter and Γ the gravity gradient. That gives a banded covariance, on
top of a white floor for the errors of the models. What colour the positions' noise has is then left in the whitened
residuals, and an autoregressive filter for each orbital direction takes it out.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Integers, Mask, Matrices, Matrix, Vector, Vectors, norm, rotate
from ..estimation.noise import AutoregressiveNoise, BandedNoise, NoiseModel, whitened
from ..estimation.robust import inflation, robust_sigma, running_level
from ..estimation.row_filter import RowFilter
from ..harmonics.compiling import kernel
from .arc_fit import ArcFit
from .differentiation import Derivative

_DOUBTFUL = 3.0  # sigmas, from where on a residual loses weight
_REJECTED = 6.0
_MOST_INFLATION = 100.0
_WINDOW = 91  # epochs over which the level of the noise is taken
_EPOCHS_FOR_EACH_TAP = 30
_FLOORS = (1.0, 4.0, 16.0, 64.0)  # tried, as multiples of the least
_EVIDENCE = 20.0  # log-likelihood that each step up must gain
_TAILS = 5.0  # degrees of freedom of the Student distribution that judges them
_ROUNDING = 1e-13  # share of a variance added so that the factorisation holds however noisy the positions are


@dataclass(frozen=True, eq=False)
class ErrorPropagation:
    """How errors of the positions reach the reduced accelerations, both in the orbital directions."""

    derivative: Derivative
    axes: Matrices  # orbital, at each position
    gradient: Matrices  # celestial, at each acceleration
    shape: Matrices  # a root of each position's covariance, up to a factor; errors are counted in its columns

    @cached_property
    def operator(self) -> Matrix:
        """As [acceleration, direction, neighbour and its error]."""
        filtered, count = self.derivative, len(self.derivative.epochs)
        celestial = (self.axes.transpose(0, 2, 1) @ self.shape)[filtered.neighbours]
        blocks = filtered.weights[:, :, None, None] * celestial
        middle = blocks.shape[1] // 2
        blocks[:, middle] -= self.gradient @ celestial[:, middle]
        return self.axes[filtered.epochs] @ blocks.swapaxes(1, 2).reshape(count, 3, -1)

    def noise(self, sigma: Vectors, floor: float) -> BandedNoise:
        return _with_floor(self.bands(sigma), floor)

    def bands(self, sigma: Vectors) -> Matrix:
        """Of the covariance that the positions cause."""
        filtered = self.derivative
        return _bands(self.operator, sigma[filtered.neighbours].reshape(len(filtered.epochs), -1), filtered.epochs).T

    def errors(self, residuals: Vector, sigma: Vectors, noise: BandedNoise) -> Vectors:
        """The likeliest errors of the positions behind these residuals."""
        shares = (noise.weigh(residuals).reshape(-1, 1, 3) @ self.operator).reshape(-1, 3)
        neighbours = self.derivative.neighbours.ravel()
        return sigma**2 * np.column_stack([np.bincount(neighbours, share, len(sigma)) for share in shares.T])


@dataclass(frozen=True, eq=False)
class LearntNoise:
    model: NoiseModel
    sigma: Vectors  # of each position, in the columns of its `shape`
    position_errors: Vectors  # metres, in the orbital directions
    rejected: Mask  # the positions that have lost practically all weight


def learn_noise(
    fit: ArcFit, propagation: ErrorPropagation, sigma: Vectors, least_sigma: Vector, floor: float, order: int
) -> LearntNoise:
    """Refine the positions' sigmas from the residuals of a fit, then fit the filter and weigh down what stands out."""
    for _ in range(2):
        errors = propagation.errors(fit.residuals, sigma, propagation.noise(sigma, floor))
        usual = np.maximum(robust_sigma(errors), least_sigma)
        usual = usual * np.maximum(running_level(norm(errors / usual), _WINDOW), 1.0)[:, None]
        excess = np.abs(errors / usual).max(axis=1)
        sigma = usual * np.minimum(inflation(excess, _DOUBTFUL), _MOST_INFLATION)[:, None]
    # Real kinematic orbits jump. Under a low floor a jump rings on for an hour; under a high one it is a few bad rows.
    bands = propagation.bands(sigma)
    tried = [_chain(_with_floor(bands, floor * factor), fit.noise_sample, order) for factor in _FLOORS]
    _, (model, _) = min(enumerate(tried), key=lambda each: each[1][1] + each[0] * _EVIDENCE)
    return LearntNoise(model, sigma, rotate(propagation.shape, errors), excess > _REJECTED)


@kernel()
def _bands(operator: Matrices, sigma: Matrix, epochs: Integers) -> Matrix:
    """As [row, lag], from `ErrorPropagation.operator` and the sigmas of its columns."""
    width = operator.shape[2]
    bands = np.zeros((3 * len(epochs), width))
    for first in range(len(epochs)):
        for lag in range(min(width // 3, len(epochs) - first)):
            if epochs[first + lag] - epochs[first] != lag:
                break
            for earlier in range(3):
                x = y = z = 0.0
                for i in range(width - 3 * lag):
                    shared = operator[first, earlier, 3 * lag + i] * sigma[first + lag, i] ** 2
                    x += shared * operator[first + lag, 0, i]
                    y += shared * operator[first + lag, 1, i]
                    z += shared * operator[first + lag, 2, i]
                for later, value in enumerate((x, y, z)):
                    if 3 * lag + later >= earlier:
                        bands[3 * first + earlier, 3 * lag + later - earlier] = value
    return bands


def _with_floor(bands: Matrix, floor: float) -> BandedNoise:
    raised = bands.copy(order="F")
    raised[0] = (1 + _ROUNDING) * bands[0] + floor**2
    return BandedNoise.from_covariance(raised)


def _chain(banded: BandedNoise, sample: Vector, order: int) -> tuple[NoiseModel, float]:
    """With the filter and the robust weights that the sample asks for, and minus its log-likelihood."""
    innovations = whitened(banded, sample).reshape(-1, 3)
    limit = 5 * robust_sigma(innovations)
    order = min(order, len(innovations) // _EPOCHS_FOR_EACH_TAP)
    colour = AutoregressiveNoise.fit(np.clip(innovations, -limit, limit), order)
    white = whitened(colour, innovations.ravel())
    scale = robust_sigma(white.reshape(-1, 3))
    volume = np.log(banded.factor[0]).sum() + len(innovations) * np.log(scale / colour.filters[:, 0]).sum()
    misfit = volume + (_TAILS + 1) / 2 * np.log1p((white.reshape(-1, 3) / scale) ** 2 / _TAILS).sum()
    return RowFilter(banded.factor, colour.filters, inflation(white, _DOUBTFUL + 0.5)), float(misfit)
