"""What the variational method and Kaula's share: the equations of positions about a dynamic orbit, but for the rows."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from scipy.interpolate import CubicSpline

from ..arrays import Integers, Matrices, Matrix, Vector, norm, rotate
from ..estimation.arc_equations import ArcEquations
from ..estimation.condensation import with_fewer_rows
from ..estimation.robust import robust_sigma
from ..harmonics import packing
from ..orbits.parameters import DIRECTIONS
from .arc import RecoveredArc, Residuals
from .arc_fit import fit_arc
from .normal_points import NormalPoints
from .orbit_noise import NOISE_TIMES, OrbitNoise
from .perturbation_settings import PerturbationSettings
from .reference_orbit import LEAST_SIGMA, ReferenceOrbit

# For some places, the partials of the normal points in consecutive blocks of any size.
Partials: TypeAlias = Callable[[NormalPoints, Integers], Iterator[Matrix]]

_LEARNING_DEGREE = 30  # of the fit to the arc alone, whose residuals show the noise
_MOST_ROUNDS = 6
_SETTLED = 0.03  # change of the innovations' log-variance in one round
_OFFSET_SIGMA = 1.0  # metres between the point whose positions are given and the centre of mass
_EPOCHS = 2048  # whose partials by the arc's own parameters are made at once


@dataclass(frozen=True, eq=False)
class GatheredRows:
    """Rows that are made in blocks of any size."""

    places: Integers
    make: Callable[[], Iterator[Matrix]]

    def blocks(self, rows: int) -> Iterator[Matrix]:
        gathered, filled = np.zeros(0), 0
        for block in self.make():
            while len(block):
                gathered = gathered if filled else np.empty((rows, block.shape[1]))
                count = min(rows - filled, len(block))
                gathered[filled : filled + count], block = block[:count], block[count:]
                filled = (filled + count) % rows
                if not filled:
                    yield gathered
                    gathered = np.zeros(0)
        if filled:
            yield gathered[:filled]


def perturbation_equations(
    reference: ReferenceOrbit, partials: Partials, places: Integers, given: int, settings: PerturbationSettings
) -> RecoveredArc:
    """`given` is the number of positions before any screening."""
    time, trajectory = reference.orbit.time, reference.sensitivity.trajectory
    seconds, rate = time - time[0], (norm(trajectory.velocity) / norm(trajectory.position)).max()
    fastest = rate * packing.degrees_at(places)[-1]
    points = NormalPoints.of(seconds, reference.orbit.interval, reference.covariance, fastest)
    names, a_priori, sigma = _own_parameters(reference)
    local = np.concatenate(list(points.rows(_own_partials(reference))))
    low = places[: max(np.searchsorted(places, packing.count(_LEARNING_DEGREE)), 1)]
    held = list(partials(points, low))
    noise = _first_noise(reference, points, local[:, :6], settings)
    reduced = next(points.rows([reference.departure[:, :, None]]))[:, 0]
    arc = ArcEquations(reduced, GatheredRows(low, lambda: iter(held)), local, noise, reference.field, sigma)
    for _ in range(_MOST_ROUNDS):
        fit = fit_arc(arc)
        before, noise = noise, noise.learnt(fit.noise_sample)
        arc = replace(arc, noise=noise)
        if np.mean(np.abs(np.log(noise.innovation_variances / before.innovation_variances))) < _SETTLED:
            break

    signal = points.mean(reference.residual) - rotate(points.root, noise.errors(fit.residuals))
    residual = reference.residual - CubicSpline(points.mean(seconds[:, None])[:, 0], signal)(seconds)
    used = ~noise.rejected[points.point]
    if len(low) < len(places):
        arc = replace(arc, shared=GatheredRows(places, lambda: partials(points, places)))
    return RecoveredArc(
        with_fewer_rows(arc, float(rate), points.step),
        {"position": Residuals(time[used], residual[used], DIRECTIONS, "m")},
        observations=int(used.sum()),
        rejected=given - int(used.sum()),
        parameters=dict(zip(names, (a_priori + fit.local[6:]).tolist(), strict=True)),
    )


def _own_parameters(reference: ReferenceOrbit) -> tuple[list[str], Vector, Vector]:
    """The names and a priori values of those that follow the state, and the sigmas of all."""
    layout = reference.sensitivity.layout
    names = [
        (f"{each.name} scale" if each.shape == "scale" else f"bias {DIRECTIONS[each.direction]}")
        + (f" {piece + 1}" if len(each.nodes) > 1 else "")
        for each in layout.series
        for piece in range(len(each.nodes))
    ]
    sigma = np.concatenate([[np.inf] * 6, layout.sigma, [_OFFSET_SIGMA] * 2])
    return [*names, "offset radial", "offset cross"], np.append(layout.a_priori, [0.0, 0.0]), sigma


def _own_partials(reference: ReferenceOrbit) -> Iterator[Matrices]:
    for start in range(0, len(reference.orbit), _EPOCHS):
        part = slice(start, start + _EPOCHS)
        partials = reference.axes[part] @ reference.sensitivity.by_parameters(reference.orbit.time[part])[:, :3]
        yield np.concatenate([partials, np.broadcast_to(np.eye(3)[:, ::2], (len(partials), 3, 2))], axis=2)


def _first_noise(
    reference: ReferenceOrbit, points: NormalPoints, by_state: Matrix, settings: PerturbationSettings
) -> OrbitNoise:
    """`by_state` are the partials of the normal points by the state at the arc's start."""
    transition = reference.transition(reference.orbit.time[0] + points.centres)
    back = np.linalg.inv(transition)
    steps = transition @ np.concatenate([back[:1], back[:-1]])
    scaled = reference.residual / np.sqrt(np.einsum("nii->ni", reference.covariance))
    white = robust_sigma(np.diff(scaled, 4, axis=0)) ** 2 / 70  # a fourth difference leaves little of any signal
    return OrbitNoise.first_guess(
        points.step,
        points.bins,
        steps,
        by_state.reshape(-1, 3, 6) @ back[points.bins],
        points.counts,
        np.maximum(white, LEAST_SIGMA**2),
        (LEAST_SIGMA**2, 10.0 * settings.model_error**2),
        NOISE_TIMES if settings.coloured_noise else (),
    )
