"""The acceleration method: twice-differentiated positions, less every modelled force, are linear in the field."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Integers, Matrices, Matrix, Vectors, norm, rms, rotate
from ..earth.frames import orbital_axes
from ..earth.orientation import EarthOrientation
from ..errors import InputError
from ..estimation.arc_equations import ArcEquations
from ..estimation.condensation import with_fewer_rows
from ..estimation.robust import robust_sigma
from ..forces.force import Force, Surroundings, total_acceleration
from ..forces.gravitation import Gravitation
from ..harmonics import packing, synthesis
from ..harmonics.field import GravityField
from ..orbits.orbit import Orbit
from ..orbits.parametrisation import Scale
from .acceleration_noise import ErrorPropagation, learn_noise
from .arc import RecoveredArc, Residuals
from .arc_fit import fit_arc, low_places
from .covariance_shape import covariance_roots
from .differentiation import Derivative
from .screening import misfits, screened
from .surface_scales import ScaledForces

DIRECTIONS = ("radial", "along", "cross")
_LEAST_SIGMA = 1e-7  # of a position, in metres or in its own stated sigmas
_SCALE_SIGMA = 1.0  # of the factor on a modelled surface force


@dataclass(frozen=True)
class AccelerationSettings:
    points: int | None = None  # of the differentiating polynomial; 9, or 13 for steps of more than 15 s
    model_error: float = 3e-7  # m/s², white, for a sample of 10 s: the least, which the arc's residuals may raise
    filter_order: int = 30  # of the autoregressive filter; 0 takes the positions' noise as white
    condense: bool = True  # at a high degree, sum only the rows' share in the band that the field occupies


@dataclass(frozen=True, eq=False)
class AccelerationRows:
    """Partials of the acceleration along three Earth-fixed axes at each point."""

    points: Vectors
    axes: Matrices
    field: GravityField
    places: Integers

    def blocks(self, rows: int) -> Iterator[Matrix]:
        places, field = self.places, self.field
        max_degree = int(packing.degrees_at(places)[-1])
        columns = slice(places[0], places[-1] + 1) if places[-1] - places[0] < len(places) else places
        for start in range(0, len(self.points), rows // 3):
            part = slice(start, start + rows // 3)
            partials = synthesis.acceleration_partials(
                self.points[part], self.axes[part], max_degree, field.gm, field.radius
            )
            yield partials.reshape(-1, partials.shape[-1])[:, columns]
            del partials  # so that the next block is made in the same memory

    def times(self, corrections: Matrix) -> Matrix:
        coefficients = np.zeros((corrections.shape[1], packing.count(int(packing.degrees_at(self.places)[-1]))))
        coefficients[:, self.places] = corrections.T
        fields = (GravityField(each, self.field.gm, self.field.radius) for each in coefficients)
        return np.column_stack([rotate(self.axes, synthesis.acceleration(f, self.points)).ravel() for f in fields])


def acceleration_equations(
    orbit: Orbit,
    gravitation: Gravitation,
    orientation: EarthOrientation,
    places: Integers,
    surface_forces: Mapping[str, Force] | None = None,
    settings: AccelerationSettings | None = None,
    scales: tuple[Scale, ...] | None = None,
) -> RecoveredArc:
    """One arc's equations for the coefficients at `places`.

    The arc's own parameters are a bias in each orbital direction and the `scales`; without them, a scale for each
    surface force.
    """
    settings, surface_forces = settings or AccelerationSettings(), surface_forces or {}
    given, interval = len(orbit), orbit.interval
    points = settings.points or (9 if interval <= 15 else 13)
    orbit = screened(orbit.in_frame("celestial", orientation), 2 * points)
    seconds = orbit.time - orbit.time[0]
    velocity = Derivative.everywhere(seconds, interval, 7, order=1)(orbit.position)
    axes = orbital_axes(orbit.position, velocity)
    derivative = Derivative.central(seconds, interval, points, order=2)

    at = derivative.epochs
    state = Surroundings(orbit.time[at], orientation), orbit.position[at], velocity[at]
    rotation = state[0].rotation
    max_degree = int(packing.degrees_at(places)[-1])
    gravitation = gravitation.felt_at(float(np.percentile(norm(orbit.position), 1)), max_degree)
    unexplained = rotate(axes[at], derivative(orbit.position) - total_acceleration(gravitation.forces, *state))
    _require_orbital_motion(unexplained)
    effects = {name: rotate(axes[at], force.acceleration(*state)).ravel() for name, force in surface_forces.items()}
    chosen = [Scale(name, None, _SCALE_SIGMA) for name in effects] if scales is None else scales
    surface = ScaledForces.of(effects, np.repeat(seconds[at], 3), chosen)

    field, fixed = gravitation.field, rotation.to_terrestrial(orbit.position[at])
    gradient = rotation.matrix.transpose(0, 2, 1) @ synthesis.gravity_gradient(field.to_degree(2), fixed)
    propagation = ErrorPropagation(
        derivative, axes, gradient @ rotation.matrix, covariance_roots(orbit.covariance, axes)
    )
    white = np.linalg.solve(propagation.shape, rotate(axes, misfits(seconds, orbit.position, interval))[..., None])
    least_sigma = np.maximum(robust_sigma(np.asarray(white[..., 0], float)), _LEAST_SIGMA)
    sigma = np.tile(least_sigma, (len(orbit), 1))
    floor = settings.model_error * np.sqrt(10.0 / interval)

    rows = AccelerationRows(fixed, axes[at] @ rotation.matrix.transpose(0, 2, 1), field, places)
    arc = ArcEquations(
        reduced=unexplained.ravel() - surface.modelled,
        shared=replace(rows, places=low_places(places)),
        local=np.column_stack([np.tile(np.eye(3), (len(at), 1)), surface.columns]),
        noise=propagation.noise(sigma, floor),
        apriori=field,
        local_sigma=np.append([np.inf] * 3, surface.sigma),
    )
    for _ in range(2):
        fit = fit_arc(arc)
        noise = learn_noise(fit, propagation, sigma, least_sigma, floor, settings.filter_order)
        arc, sigma = replace(arc, noise=noise.model), noise.sigma

    arc = replace(arc, shared=rows)
    if settings.condense:
        arc = with_fewer_rows(arc, float(np.percentile(norm(velocity) / norm(orbit.position), 99)), interval)

    used = ~noise.rejected
    parameters = {f"bias {direction}": float(bias) for direction, bias in zip(DIRECTIONS, fit.local[:3], strict=True)}
    if scales is None:
        parameters |= {f"{name} scale - 1": float(change) for name, change in zip(effects, fit.local[3:], strict=True)}
    else:
        parameters |= surface.values(fit.local[3:])
    return RecoveredArc(
        arc,
        {
            "position": Residuals(orbit.time[used], noise.position_errors[used], DIRECTIONS, "m"),
            "acceleration": Residuals(orbit.time[at], fit.residuals.reshape(-1, 3), DIRECTIONS, "m/s2"),
        },
        observations=int(used.sum()),
        rejected=given - int(used.sum()),
        parameters=parameters,
    )


def _require_orbital_motion(unexplained: Vectors) -> None:
    """Noise of any size averages out of twice-differentiated positions; a wrong frame or unit does not."""
    window = np.hanning(min(41, len(unexplained)))
    averaged = np.column_stack([np.convolve(column, window / window.sum(), "valid") for column in unexplained.T])
    misfit = float(np.median(norm(averaged)))
    if misfit > 5e-3 + 0.02 * rms(unexplained):
        raise InputError(
            f"the positions do not obey gravity: {misfit:.2g} m/s² of their acceleration is unexplained",
            "Check their frame, their unit and their time column",
        )
