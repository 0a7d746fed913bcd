"""A small regularised fit to one arc, so that a poor a priori field is not mistaken for noise."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np
from scipy import linalg

from ..arrays import Integers, Matrix, Vector
from ..estimation.arc_equations import ArcEquations, DesignRows, accumulate
from ..estimation.regularisation import likeliest_strength, signal_variance
from ..harmonics import packing

_MAX_DEGREE = 24  # an arc resolves no more, and the fit stays a few per cent of the cost at degree 60


def low_places(places: Integers) -> Integers:
    """The coefficients that the fit estimates, of those that the campaign does."""
    return places[: max(np.searchsorted(places, packing.count(_MAX_DEGREE)), 1)]


@dataclass(frozen=True, eq=False)
class ArcFit:
    residuals: Vector
    local: Vector  # the arc's own parameters
    noise_sample: Vector  # the residuals, with as much put back as the fit took out of the noise


def fit_arc(arc: ArcEquations) -> ArcFit:
    """Kaula's rule is scaled to what the arc shows of the field's error.

    A fit absorbs noise in just the band that matters, and a noise model learnt from its residuals would give errors a
    quarter too small. The residuals of a seeded draw from the fit's own uncertainty have no such bias (stochastic EM).
    """
    equations, elimination = accumulate(arc)
    shape = 1 / signal_variance(arc.shared.places)
    strength = likeliest_strength(equations, shape, np.zeros(len(shape)))
    root = linalg.cholesky(equations.matrix + np.diag(strength * shape))
    best = linalg.cho_solve((root, False), equations.right_side)
    drawn = best + linalg.solve_triangular(root, np.random.default_rng(0).standard_normal(len(best)))
    corrections = np.column_stack([best, drawn])
    local = np.column_stack([elimination.local_parameters(correction) for correction in corrections.T])
    explained = _times(arc.shared, corrections) + arc.local @ local
    return ArcFit(arc.reduced - explained[:, 0], local[:, 0], arc.reduced - explained[:, 1])


@runtime_checkable
class _Multiplying(Protocol):
    """Rows whose product with a few columns is quicker found without them."""

    def times(self, corrections: Matrix) -> Matrix: ...


def _times(rows: DesignRows, corrections: Matrix) -> Matrix:
    if isinstance(rows, _Multiplying):
        return rows.times(corrections)
    return np.concatenate([block @ corrections for block in rows.blocks(768)])
