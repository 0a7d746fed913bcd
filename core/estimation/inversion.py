"""Inverses of normal matrices."""

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from ..arrays import Matrix, Vector
from .arc_equations import mirrored

# A parameter whose variance is this many times what it would be alone is lost in the rounding of the others.
_SINGULAR = 1e11
_LARGE = 10_000  # parameters


def definite_inverse(matrix: Matrix, added: Vector | float = 0.0) -> Matrix | None:
    """The inverse, with `added` on the diagonal, or None if that is singular to working precision."""
    diagonal, raised = np.diag(matrix) + added, np.array(matrix, float, order="C")
    if not len(matrix):
        return raised
    if not (diagonal > 0).all():
        return None
    np.fill_diagonal(raised, diagonal)
    factor, failed = lapack.dpotrf(raised.T, clean=0, overwrite_a=1)
    if failed:
        return None
    inverse = mirrored(lapack.dpotri(factor, overwrite_c=1)[0].T)
    return inverse if (np.diag(inverse) * diagonal).max() < _SINGULAR else None


def eigenpairs(matrix: Matrix) -> tuple[Vector, Matrix]:
    """Divide and conquer is the quicker way, but needs room for one more matrix."""
    return linalg.eigh(matrix, driver="evd" if len(matrix) < _LARGE else "evr")


def truncated_inverse(matrix: Matrix, threshold: float) -> Matrix:
    """The inverse on the eigenvectors whose eigenvalues exceed `threshold`, and zero on the others."""
    values, vectors = eigenpairs(matrix)
    dropped = np.searchsorted(values, threshold, side="right")
    root = vectors[:, dropped:]
    root /= np.sqrt(values[dropped:])
    return root @ root.T
