"""The static field and the monthly series, in which each month has its own low degrees and all share the rest."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas

from ..arrays import Integers, Matrix, Vector
from ..harmonics import packing
from ..harmonics.field import GravityField
from .inversion import truncated_inverse
from .normals import NormalEquations, stack
from .regularisation import Constraint, Regularisation
from .solution import Solution, solve, supported_inverse


@dataclass(frozen=True)
class FieldSeries:
    static: Solution
    months: dict[str, Solution]  # to the monthly degree
    unsupported: tuple[str, ...]  # months whose data cannot tell their own low degrees
    strength: float | None  # of the regularisation


@dataclass(frozen=True, eq=False)
class _Month:
    """A month's rows for its own coefficients."""

    own: Matrix
    coupling: Matrix
    right_side: Vector


def solve_series(
    months: Iterable[tuple[str, NormalEquations]],
    places: Integers,
    apriori: GravityField,
    monthly_degree: int,
    regularisation: Regularisation,
) -> FieldSeries:
    """Solve for the coefficients at `places`. Each month's equations are taken once, so they may come lazily."""
    size = int(np.searchsorted(places, packing.count(monthly_degree)))
    rows: dict[str, _Month] = {}

    def noting_rows() -> Iterator[NormalEquations]:
        for month, equations in months:
            wide = equations.widened(places, apriori)
            low = wide.matrix[:size].copy()
            rows[month] = _Month(low[:, :size], low[:, size:], wide.right_side[:size])
            yield wide
            del equations, wide

    total = stack(noting_rows())
    constraint = regularisation.constraint(total)
    # The months come first, so that their two matrices are gone before the static field's covariance is made.
    monthly = _solve_jointly(total, rows, size, constraint, apriori.to_degree(monthly_degree)) if size else {}
    static = solve(total, constraint)
    unsupported = tuple(month for month in rows if size and month not in monthly)
    return FieldSeries(static, monthly, unsupported, constraint.strength)


def _solve_jointly(
    total: NormalEquations, months: Mapping[str, _Month], size: int, constraint: Constraint, apriori: GravityField
) -> dict[str, Solution]:
    """Eliminate each month's block, solve for the shared degrees, and substitute back."""
    places = total.places
    low, high = constraint[np.arange(size)], constraint[np.arange(size, len(places))]
    matrix, right_side = total.matrix[size:, size:].copy(), total.right_side[size:] + high.right_side
    inverses, supported = {}, []
    for name, month in months.items():
        inverse = supported_inverse(month.own, places[:size], low)
        if inverse is None:
            # Such a month still tells about the shared degrees, once all that it can say of its own is taken out.
            inverse = truncated_inverse(month.own, 1e-12 * np.trace(month.own))
        else:
            supported.append(name)
        inverses[name] = inverse
        if len(matrix):
            blas.dgemm(-1.0, month.coupling.T, inverse @ month.coupling, beta=1.0, c=matrix.T, overwrite_c=1)
        right_side -= month.coupling.T @ (inverse @ (month.right_side + low.right_side))

    shared_cofactors = supported_inverse(matrix, places[size:], high)
    if shared_cofactors is None:
        return {}
    shared = shared_cofactors @ right_side
    squares = float(total.squares - shared @ (2 * total.right_side[size:] - total.matrix[size:, size:] @ shared))
    free = total.redundancy - float(np.vdot(shared_cofactors, matrix))
    estimates = {}
    for name, month in months.items():
        inverse, left = inverses[name], month.right_side - month.coupling @ shared
        correction, gain = inverse @ (left + low.right_side), inverse @ month.coupling
        carried = gain @ shared_cofactors @ gain.T
        estimates[name] = correction, inverse + carried
        squares -= float(correction @ (2 * left - month.own @ correction))
        free -= float(np.vdot(inverse, month.own) - low.weights @ np.diag(carried))
    return {name: Solution.of(apriori, places[:size], *estimates[name], squares, free) for name in supported}
