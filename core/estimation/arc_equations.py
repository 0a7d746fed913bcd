"""One arc's linearised observations, and the one accumulator that whitens, sums and eliminates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import linalg
from scipy.linalg import blas

from ..arrays import Integers, Matrix, Vector
from ..harmonics import packing
from ..harmonics.field import GravityField
from .noise import NoiseModel, whitened
from .normals import NormalEquations
from .row_filter import STRETCH

# Enough for dsyrk to run at full speed, and few enough for a block to stay in the last cache.
_BLOCK_VALUES = 1_000_000
_RANK_TOLERANCE = 1e-13


class DesignRows(Protocol):
    """Partials by the gravity coefficients, made in blocks to bound memory."""

    @property
    def places(self) -> Integers:
        """Of the columns in a field's packed coefficients, ascending."""
        ...

    def blocks(self, rows: int) -> Iterator[Matrix]:
        """All rows in order, in fresh arrays of about that many. `rows` is a multiple of three."""
        ...


@dataclass(frozen=True, eq=False)
class ArcEquations:
    """One arc's linearised observations: `reduced ≈ shared @ x + local @ y`, with x correcting `apriori`."""

    reduced: Vector  # observed minus computed
    shared: DesignRows
    local: Matrix  # this arc's own parameters, eliminated before stacking
    noise: NoiseModel
    apriori: GravityField
    local_sigma: Vector | None = None  # a priori, about zero; infinite for a free parameter


@dataclass(frozen=True, eq=False)
class Elimination:
    """What brings the eliminated parameters back, once the shared ones are known."""

    inverse_root: Matrix
    coupling: Matrix
    right_side: Vector

    def local_parameters(self, correction: Vector) -> Vector:
        return self.inverse_root.T @ (self.right_side - self.coupling @ correction)


def normal_equations(arc: ArcEquations) -> NormalEquations:
    return accumulate(arc)[0]


def accumulate(arc: ArcEquations) -> tuple[NormalEquations, Elimination]:
    places = arc.shared.places
    small = whitened(arc.noise, np.column_stack([arc.local, arc.reduced]))
    matrix = np.zeros((len(places), len(places)), order="F")
    mixed = np.zeros((small.shape[1], len(places)))
    start, rows = 0, 3 * STRETCH * max(_BLOCK_VALUES // (3 * STRETCH * len(places)), 1)
    for block in arc.noise.whiten(arc.shared.blocks(rows)):
        blas.dsyrk(1.0, block.T, beta=1.0, c=matrix, lower=1, overwrite_c=1)
        mixed += small[start : start + len(block)].T @ block
        start += len(block)
    if start != len(small):
        raise ValueError(f"{start} design rows were made for {len(small)} observations")

    own = small.T @ small
    prior = np.zeros(arc.local.shape[1]) if arc.local_sigma is None else arc.local_sigma**-2.0
    inverse_root = _inverse_root(own[:-1, :-1] + np.diag(prior))
    elimination = Elimination(inverse_root, inverse_root @ mixed[:-1], inverse_root @ own[:-1, -1])
    if len(inverse_root):
        blas.dsyrk(-1.0, elimination.coupling.T, beta=1.0, c=matrix, lower=1, overwrite_c=1)
    equations = NormalEquations(
        packing.names(places),
        mirrored(matrix).T,
        mixed[-1] - elimination.coupling.T @ elimination.right_side,
        float(own[-1, -1] - elimination.right_side @ elimination.right_side),
        len(small),
        # A constrained parameter brings its own pseudo-observation, so only the free ones cost a degree of freedom.
        len(inverse_root) - int(np.count_nonzero(prior)),
        arc.apriori.to_degree(int(packing.degrees_at(places)[-1])),
    )
    return equations, elimination


def mirrored(matrix: Matrix) -> Matrix:
    """Copy the lower triangle onto the upper, in place and in strips that stay in the cache."""
    for start in range(0, len(matrix), 128):
        stop = start + 128
        corner = matrix[start:stop, start:stop]
        corner[:] = np.tril(corner) + np.tril(corner, -1).T
        matrix[start:stop, stop:] = matrix[stop:, start:stop].T
    return matrix


def _inverse_root(matrix: Matrix) -> Matrix:
    """R with RᵀR a generalised inverse: an arc's own parameters may depend on one another, or go unobserved."""
    diagonal = np.diag(matrix)
    scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    values, vectors = linalg.eigh(matrix * np.outer(scale, scale), driver="evd")
    kept = values > _RANK_TOLERANCE * values.max(initial=0.0)
    return (vectors[:, kept] / np.sqrt(values[kept])).T * scale
