"""Kaula's rule, Tikhonov's method and the truncated singular value decomposition."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import linalg, optimize
from scipy.linalg import lapack

from ..arrays import Integers, Matrix, Vector
from ..harmonics import packing
from ..harmonics.field import C20
from ..harmonics.spectra import kaula_variance
from .inversion import definite_inverse, eigenpairs, truncated_inverse
from .normals import NormalEquations

_ROUNDING = 1e-14  # of an eigenvalue, relative to the largest


@dataclass(frozen=True)
class Regularisation:
    """`strength` is a factor on Kaula's weights, Tikhonov's weight, or the smallest eigenvalue kept over the largest.

    Left out, it is 1, estimated as a variance component, and where errors pass Kaula's signal, in that order.
    """

    kind: Literal["none", "kaula", "tikhonov", "tsvd"] = "none"
    towards: Literal["apriori", "zero"] = "apriori"
    strength: float | None = None

    def constraint(self, equations: NormalEquations) -> Constraint:
        places = equations.places
        weights, target = np.zeros(len(places)), np.zeros(len(places))
        if self.kind == "none":
            return Constraint(weights, target)
        if self.kind == "tsvd":
            largest, threshold = _signal_threshold(equations)
            threshold = threshold if self.strength is None else self.strength * largest
            return Constraint(weights, target, threshold / largest, max(threshold, _ROUNDING * largest))
        if self.towards == "zero":
            # The flattening is a thousand times what any rule expects, so it is always held to its a priori value.
            target = np.where(places == C20, 0.0, -equations.apriori.coefficients[places])
        shape = 1 / signal_variance(places) if self.kind == "kaula" else np.ones(len(places))
        strength = self.strength or (1.0 if self.kind == "kaula" else likeliest_strength(equations, shape, target))
        return Constraint(strength * shape, target, strength)


@dataclass(frozen=True, eq=False)
class Constraint:
    """Pseudo-observations `x = target` with `weights`, or a `threshold` below which eigenvalues are dropped."""

    weights: Vector
    target: Vector
    strength: float | None = None
    threshold: float | None = None

    def __getitem__(self, part: Integers) -> Constraint:
        return Constraint(self.weights[part], self.target[part], self.strength, self.threshold)

    @property
    def right_side(self) -> Vector:
        return self.weights * self.target

    def inverse(self, matrix: Matrix) -> Matrix | None:
        """Of the regularised matrix; None if that is singular."""
        if self.threshold is not None:
            return truncated_inverse(matrix, self.threshold)
        return definite_inverse(matrix, self.weights)


def signal_variance(places: Integers) -> Vector:
    """By Kaula's rule, for places in the packed coefficients."""
    return kaula_variance(packing.degrees_at(places))


def likeliest_strength(equations: NormalEquations, shape: Vector, target: Vector) -> float:
    """The factor on the weights `shape` at which variance component estimation comes to rest.

    That is the maximum of the marginal likelihood. Once the matrix is tridiagonal, each factor costs next to nothing.
    """
    scale, size = shape**-0.5, len(shape)
    # As a border, the right side is turned into a multiple of the first unit vector by the same reflections.
    bordered = np.zeros((size + 1, size + 1), order="F")
    bordered[1:, 0] = scale * (equations.right_side - equations.matrix @ target)
    np.multiply(equations.matrix.T, scale, out=bordered[1:, 1:])
    bordered[1:, 1:] *= scale[:, None]
    room = int(lapack.dsytrd_lwork(size + 1, lower=1)[0])
    _, diagonal, beside, _, _ = lapack.dsytrd(bordered, lower=1, lwork=room, overwrite_a=1)
    values = np.maximum(linalg.eigvalsh_tridiagonal(diagonal[1:], beside[1:], lapack_driver="sterf"), 0.0)
    squares = equations.residual_squares(target)

    def cost(logarithm: float) -> float:
        strength = np.exp(logarithm)
        # Factored from the far end, the last pivot is the reciprocal of the inverse's first element.
        pivots = lapack.dpttrf(np.append(diagonal[:0:-1] + strength, 1.0), np.append(beside[:0:-1], 0.0))[0]
        left = max(squares - beside[0] ** 2 / pivots[-2], _ROUNDING * squares, np.finfo(float).tiny)
        return float(equations.redundancy * np.log(left) + np.sum(np.log1p(values / strength)))

    grid = np.log(values[-1]) + np.linspace(np.log(1e-10), np.log(1e2), 49)
    best = int(np.argmin([cost(point) for point in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    return float(np.exp(optimize.minimize_scalar(cost, bounds=bounds, method="bounded").x))


def _signal_threshold(equations: NormalEquations) -> tuple[float, float]:
    """The largest eigenvalue, and one that keeps as many directions as have errors below Kaula's signal."""
    values, vectors = eigenpairs(equations.matrix)
    noisy = int(np.count_nonzero(values * (signal_variance(equations.places) @ vectors**2) < 1.0))
    noisy = min(noisy, len(values) - 1)
    return float(values[-1]), float((values[noisy - 1] + values[noisy]) / 2 if noisy else 0.0)
