"""Sums of solid harmonics on a grid: Legendre functions for each parallel, then one product for all meridians."""

import numpy as np

from ..arrays import Matrix, Vector
from . import packing
from .field import triangles
from .recursion import recursion_factors

MAX_DEGREE = 2700
_SCALE = 1e280  # keeps the sectorial functions from underflowing while they still matter
_PARALLELS, _DEGREES = 64, 32  # in a block, which stays in the cache


def grid_sums(series: Matrix, axial: Vector, polar: Vector, longitude: Vector) -> Matrix:
    """Σ (R/r)ⁿ⁺¹ P̄ₙₘ (C cos mλ + S sin mλ) as [series, parallel, meridian], with λ in radians.

    A parallel is given by its distances from the axis and from the plane of the equator, in units of R.
    """
    max_degree = packing.max_degree_of(series.shape[1])
    if max_degree > MAX_DEGREE:
        raise ValueError(f"grids are summed up to degree {MAX_DEGREE}; cut this field with to_degree")
    terms = np.array([part for one in series for part in triangles(one)]).transpose(2, 0, 1).copy()
    angle = np.outer(np.arange(max_degree + 1), longitude)
    waves = np.concatenate([np.cos(angle), np.sin(angle)])
    sums = np.empty((len(series), len(axial), len(longitude)))
    for start in range(0, len(axial), _PARALLELS):
        block = slice(start, start + _PARALLELS)
        lumped = _lumped(terms, axial[block], polar[block])
        sums[:, block] = lumped.transpose(1, 0, 2).reshape(len(series), len(waves), -1).transpose(0, 2, 1) @ waves
    return sums


def _lumped(terms: Matrix, axial: Vector, polar: Vector) -> Matrix:
    """The sums over the degree of terms [order, series, degree], as [order, series, parallel]."""
    size = len(terms)
    a, b = recursion_factors(size - 1)
    inverse = 1 / (axial**2 + polar**2)
    across, along = axial * inverse, polar * inverse
    lumped = np.zeros((size, terms.shape[1], len(axial)))
    rows = np.zeros((_DEGREES, size, len(axial)))
    rows[0, 0] = _SCALE * np.sqrt(inverse)
    for n in range(size):
        place = n % _DEGREES
        if n:
            last, before = rows[place - 1, :n], rows[place - 2, :n]
            rows[place, :n] = a[n, :n, None] * along * last - b[n, :n, None] * inverse * before
            rows[place, n] = a[n, n] * across * last[-1]
        if place == _DEGREES - 1 or n == size - 1:
            lumped[: n + 1] += terms[: n + 1, :, n - place : n + 1] @ rows[: place + 1, : n + 1].transpose(1, 0, 2)
    return lumped / _SCALE
