"""Geoid heights in metres and gravity anomalies in m/s², at geodetic latitudes and longitudes in degrees.

Both are of a disturbing potential T: N = T/γ on the ellipsoid (Bruns), and Δg = −∂T/∂r − 2T/r. The difference of two
fields is such a potential too.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Matrix, Vector, Vectors
from . import packing
from .ellipsoid import GRS80, Ellipsoid
from .field import GravityField
from .grids import grid_sums

MILLIGAL = 1e-5


def disturbing_field(field: GravityField, ellipsoid: Ellipsoid = GRS80, zero_degree: bool = False) -> GravityField:
    """The field less the normal one, to the field's degree and in its own tide system.

    Degrees 0 and 1 are left out, unless `zero_degree` keeps the term of the difference in GM.
    """
    normal = replace(ellipsoid.field(field.max_degree), tide_system=field.tide_system)
    return (field - normal).without_degrees(int(zero_degree), 1)


def geoid_and_anomaly_grids(
    disturbing: GravityField, latitude: Vector, longitude: Vector, ellipsoid: Ellipsoid = GRS80
) -> tuple[Matrix, Matrix]:
    """On the ellipsoid, with a row for each latitude."""
    axial, polar = ellipsoid.meridian(latitude)
    series = np.array([disturbing.coefficients, _anomaly_series(disturbing)]) * disturbing.gm / disturbing.radius
    geoid, anomaly = grid_sums(series, axial / disturbing.radius, polar / disturbing.radius, np.radians(longitude))
    return geoid / ellipsoid.gravity(latitude)[:, None], anomaly / np.hypot(axial, polar)[:, None]


def geoid_heights(
    disturbing: GravityField, latitude: Vector, longitude: Vector, ellipsoid: Ellipsoid = GRS80
) -> Vector:
    return _potential(disturbing, _points(latitude, longitude, 0.0, ellipsoid)) / ellipsoid.gravity(latitude)


def gravity_anomalies(
    disturbing: GravityField,
    latitude: Vector,
    longitude: Vector,
    height: Vector | float = 0.0,
    ellipsoid: Ellipsoid = GRS80,
) -> Vector:
    """At points with that height above the ellipsoid."""
    points = _points(latitude, longitude, height, ellipsoid)
    series = replace(disturbing, coefficients=_anomaly_series(disturbing))
    return _potential(series, points) / np.linalg.norm(points, axis=1)


def _anomaly_series(disturbing: GravityField) -> Vector:
    return disturbing.coefficients * (packing.layout(disturbing.max_degree)[0] - 1)


def _points(latitude: Vector, longitude: Vector, height: Vector | float, ellipsoid: Ellipsoid) -> Vectors:
    (axial, polar), angle = ellipsoid.meridian(latitude, height), np.radians(longitude)
    return np.column_stack([axial * np.cos(angle), axial * np.sin(angle), polar])


def _potential(field: GravityField, points: Vectors) -> Vector:
    from .synthesis import potential  # grids do without numba, which takes a second to load

    return potential(field, points)
