"""The delay of a signal in the Earth's gravity."""

import numpy as np

from ..arrays import Vector, Vectors, norm
from .constants import GM_EARTH, SPEED_OF_LIGHT


def shapiro_delay(station: Vectors, satellite: Vectors) -> Vector:
    """Relativistic lengthening of a one-way range, in metres (IERS Conventions 2010, chapter 11). Ends may swap."""
    radii, distance = norm(station) + norm(satellite), norm(satellite - station)
    return 2 * GM_EARTH / SPEED_OF_LIGHT**2 * np.log((radii + distance) / np.maximum(radii - distance, 1.0))
