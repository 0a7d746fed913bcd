"""Relativistic terms of a GPS range (IERS Conventions 2010, sections 10.2 and 11.2), in metres to add to it."""

from ..arrays import Vector, Vectors, dot
from ..earth.constants import SPEED_OF_LIGHT
from ..earth.shapiro import shapiro_delay


def eccentricity_delay(position: Vectors, velocity: Vectors) -> Vector:
    """The periodic part of the GPS satellite's clock, which neither precise nor broadcast clocks hold."""
    return 2 * dot(position, velocity) / SPEED_OF_LIGHT


def path_delay(transmitter: Vectors, receiver: Vectors) -> Vector:
    return shapiro_delay(transmitter, receiver)
