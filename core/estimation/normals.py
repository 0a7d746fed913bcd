"""Normal equations for named coefficients, the one form in which every method hands on an arc."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Integers, Matrix, Vector
from ..harmonics import packing
from ..harmonics.field import GravityField


@dataclass(frozen=True, eq=False)
class NormalEquations:
    """`matrix @ x = right_side`, where x corrects the named coefficients of `apriori`."""

    names: tuple[str, ...]
    matrix: Matrix
    right_side: Vector
    squares: float  # weighted sum of the squared reduced observations
    observations: int
    eliminated: int  # parameters that are gone from the equations but still cost a degree of freedom
    apriori: GravityField

    @cached_property
    def places(self) -> Integers:
        """Of the parameters in a field's packed coefficients."""
        return packing.places_of(self.names)

    @property
    def redundancy(self) -> int:
        """Before the named parameters are solved for."""
        return self.observations - self.eliminated

    def residual_squares(self, correction: Vector) -> float:
        return float(self.squares - correction @ (2 * self.right_side - self.matrix @ correction))

    def weighted(self, weight: float, overwrite: bool = False) -> NormalEquations:
        """With `overwrite`, the result may take the place of this matrix."""
        if weight == 1.0:
            return self
        matrix = np.multiply(self.matrix, weight, out=self.matrix if overwrite else None)
        return replace(self, matrix=matrix, right_side=weight * self.right_side, squares=weight * self.squares)

    def relative_to(self, apriori: GravityField) -> NormalEquations:
        """The same information as corrections to another field, in its constants and tide system."""
        places, own = self.places, self.apriori
        degrees = packing.degrees_at(places)
        equations = self
        if (own.gm, own.radius) != (apriori.gm, apriori.radius):
            scale = apriori.gm / own.gm * (apriori.radius / own.radius) ** degrees
            matrix = np.outer(scale, scale)
            matrix *= self.matrix
            equations = replace(self, matrix=matrix, right_side=self.right_side * scale)
        target = apriori.to_degree(own.max_degree)
        shift = (target - own).coefficients[places]
        if not shift.any():
            return replace(equations, apriori=target)
        right_side = equations.right_side - equations.matrix @ shift
        return replace(equations, right_side=right_side, squares=equations.residual_squares(shift), apriori=target)

    def widened(self, places: Integers, apriori: GravityField) -> NormalEquations:
        """Relative to `apriori`, with the parameters at the ascending `places`, which include its own."""
        equations = self.relative_to(apriori)
        own = equations.places
        if np.array_equal(own, places):
            return replace(equations, apriori=apriori)
        rows = np.searchsorted(places, own)
        matrix, right_side = np.zeros((len(places), len(places))), np.zeros(len(places))
        matrix[np.ix_(rows, rows)], right_side[rows] = equations.matrix, equations.right_side
        return replace(equations, names=packing.names(places), matrix=matrix, right_side=right_side, apriori=apriori)

    def __add__(self, other: NormalEquations) -> NormalEquations:
        """Matched by name, and relative to the a priori field of the higher degree (this one's, if they are equal)."""
        return self._plus(other, overwrite=False)

    def _plus(self, other: NormalEquations, overwrite: bool) -> NormalEquations:
        apriori = max(self.apriori, other.apriori, key=lambda field: field.max_degree)
        places = np.union1d(self.places, other.places)
        first, second = self.widened(places, apriori), other.widened(places, apriori)
        return NormalEquations(
            first.names,
            np.add(first.matrix, second.matrix, out=first.matrix if overwrite else None),
            first.right_side + second.right_side,
            first.squares + second.squares,
            first.observations + second.observations,
            first.eliminated + second.eliminated,
            apriori,
        )


def stack(equations: Iterable[NormalEquations], overwrite: bool = False) -> NormalEquations:
    """Given a generator, it holds the sum and one set, however many there are.

    With `overwrite`, the sum may take the place of the first set's matrix.
    """
    total = None
    for one in equations:
        total, overwrite = (one, overwrite) if total is None else (total._plus(one, overwrite), True)
        del one
    if total is None:
        raise ValueError("there are no normal equations to stack")
    return total
