"""The path of a signal from a station to the satellite and back."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Integers, Vector, Vectors, norm, unit
from ..earth.constants import SPEED_OF_LIGHT
from ..earth.shapiro import shapiro_delay
from ..earth.time import Time
from .ground import Ground
from .tracking import BOUNCE

_ROUNDS = 3  # each gains a factor of c/v


@dataclass(frozen=True, eq=False)
class RoundTrip:
    range: Vector  # half the path, with the relativistic delay
    direction: Vectors  # from the station, the mean of both legs: the range's partials by the satellite's position


def round_trip(
    ground: Ground, tag: Time, event: Integers, near: Time, position: Vectors, velocity: Vectors
) -> RoundTrip:
    """Solve both legs in the celestial frame, given the satellite's state at `near`, within 1 ms of the bounce."""
    tagged, known = tag - ground.time, near - ground.time
    bounce, up, down = known, np.zeros(len(tag)), np.zeros(len(tag))
    for _ in range(_ROUNDS):
        satellite = position + velocity * (bounce - known)[:, None]
        for _ in range(2):
            rising, falling = satellite - ground.after(bounce - up), satellite - ground.after(bounce + down)
            up, down = norm(rising) / SPEED_OF_LIGHT, norm(falling) / SPEED_OF_LIGHT
        bounce = tagged + np.where(event > BOUNCE, up, 0.0) - np.where(event < BOUNCE, down, 0.0)
    half = (norm(rising) + norm(falling)) / 2
    return RoundTrip(half + shapiro_delay(ground.position, satellite), (unit(rising) + unit(falling)) / 2)
