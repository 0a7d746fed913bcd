"""Weights of satellites and techniques, by variance component estimation."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Vector
from ..harmonics import packing
from .normals import NormalEquations, stack
from .regularisation import Regularisation
from .solution import corrections

_TOLERANCE = 1e-3
_MOST_STEPS = 20
_LEAST_FREEDOM = 10  # with less, a group's variance is too uncertain to replace its a priori one


@dataclass(frozen=True, eq=False)
class Contribution:
    weight: float  # on the group's equations
    share: Vector  # of each degree's coefficients that the group determines, from 0 to 1


def variance_components(
    groups: Mapping[str, NormalEquations], regularisation: Regularisation
) -> dict[str, Contribution]:
    """Förstner's iteration. The groups have the same parameters and the same a priori field.

    They are looked up one at a time, so they need not all be in memory.
    """
    weights = dict.fromkeys(groups, 1.0)
    for _ in range(_MOST_STEPS):
        total = _weighted_sum(groups, weights)
        correction, cofactors = corrections(total, regularisation.constraint(total))
        resolved = {name: weights[name] * np.einsum("ij,ij->i", cofactors, groups[name].matrix) for name in groups}
        del total, cofactors
        estimated = dict(weights)
        for name, equations in groups.items():
            free, squares = equations.redundancy - resolved[name].sum(), equations.residual_squares(correction)
            if free >= _LEAST_FREEDOM and squares > 0:
                estimated[name] = float(free / squares)
            places = equations.places
            del equations
        used, weights = weights, estimated
        if all(abs(weights[name] / used[name] - 1) < _TOLERANCE for name in groups):
            break
    degrees = packing.degrees_at(places)
    counts = np.maximum(np.bincount(degrees), 1)
    return {name: Contribution(used[name], np.bincount(degrees, resolved[name]) / counts) for name in groups}


def _weighted_sum(groups: Mapping[str, NormalEquations], weights: Mapping[str, float]) -> NormalEquations:
    # A weight of one leaves a group's own matrix, which must not be overwritten.
    weighted = (groups[name].weighted(weights[name]) for name in groups)
    return stack(weighted, overwrite=weights[next(iter(groups))] != 1.0)
