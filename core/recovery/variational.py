"""The variational method: the orbit fit itself, with the gravity coefficients as shared parameters."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Integers, Matrices, Matrix
from ..earth.time import Time
from ..estimation.arc_equations import ArcEquations
from ..estimation.noise import IndependentNoise
from ..harmonics import packing
from ..harmonics.field import GravityField
from ..orbits.dynamics import Dynamics
from ..orbits.fitted import OrbitFit
from ..orbits.orbit import Orbit
from ..orbits.parametrisation import Scale
from .arc import RecoveredArc
from .fit_elimination import FitElimination
from .normal_points import NormalPoints
from .orbit_partials import field_partials, orbit_partials
from .perturbation_settings import PerturbationSettings
from .perturbations import GatheredRows, perturbation_equations
from .reference_orbit import ReferenceOrbit


def variational_equations(fit: OrbitFit, apriori: GravityField, places: Integers) -> ArcEquations:
    """The equations of a converged fit to any observations, for the coefficients at `places`.

    `apriori` is the field that the fit used. Its weights, rejections and constraints are kept. The state, the force
    parameters, and the observations' own and epoch parameters are already eliminated from the rows, which are white.
    """
    elimination = FitElimination.of(fit)
    reduced = elimination.reduced(fit.solution.residual)
    rows = GatheredRows(places, lambda: elimination.columns(_partials(fit, elimination, apriori, places)))
    return ArcEquations(reduced, rows, np.zeros((len(reduced), 0)), IndependentNoise(np.ones(len(reduced))), apriori)


def variational_position_equations(
    orbit: Orbit,
    dynamics: Dynamics,
    places: Integers,
    scales: tuple[Scale, ...] | None = None,
    settings: PerturbationSettings | None = None,
) -> RecoveredArc:
    """One arc's equations from positions, however poor the a priori field, with their noise learnt from the arc.

    The arc's own parameters are the state, `scales` (by default one for each surface force), an along-track bias,
    and a radial and a cross-track offset of the positions.
    """
    reference = ReferenceOrbit.of(orbit, dynamics, int(packing.degrees_at(places)[-1]), scales)

    def partials(points: NormalPoints, wanted: Integers) -> Iterator[Matrix]:
        pull, sums = field_partials(reference.field, wanted), points.summing(reference.axes)
        return points.joined(reference.sensitivity.combined(reference.orbit.time, pull, sums))

    return perturbation_equations(reference, partials, places, len(orbit), settings or PerturbationSettings())


def _partials(fit: OrbitFit, elimination: FitElimination, apriori: GravityField, places: Integers) -> Iterator[Matrix]:
    """Of the observations of each step of the elimination."""
    design, steps = fit.solution.design, elimination.steps
    time = Time.concatenate([rows.time for rows in design.sets])
    instants = np.unique(design.instant[np.concatenate([step.rows for step in steps])])
    instants = instants[time[instants].argsort()]
    rank = np.zeros(len(time), np.int64)
    rank[instants] = np.arange(len(instants))
    width = 6 if design.by_state[:, 3:].any() else 3
    stream = orbit_partials(fit.sensitivity, apriori, places, time[instants], width == 6)
    held: Matrices = np.zeros((0, width, len(places)))
    first = 0
    for step in steps:
        at, block = rank[design.instant[step.rows]], np.empty((len(step.rows), len(places)))
        while True:
            inside = np.flatnonzero((at >= first) & (at < first + len(held)))
            block[inside] = (design.by_state[step.rows[inside], None, :width] @ held[at[inside] - first])[:, 0]
            if at.max(initial=-1) < first + len(held):
                break
            first, held = first + len(held), next(stream)
        yield block
