"""The size of a difference of orbits, with and without its outliers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Mask, Vectors, norm, rms

OUTLIER_FACTOR = 3.0
LEAST_OUTLIER = 1e-3  # metres; else orbits that are the same but for rounding would have outliers


@dataclass(frozen=True)
class Statistics:
    """Radial, along-track and cross-track, in metres. The RMS is about zero, so it includes the mean."""

    epochs: int
    mean: list[float]
    rms: list[float]
    rms_3d: float

    @classmethod
    def of(cls, difference: Vectors) -> Statistics:
        by_direction = np.sqrt(np.mean(difference**2, axis=0))
        return cls(len(difference), difference.mean(axis=0).tolist(), by_direction.tolist(), rms(norm(difference)))


def outliers(difference: Vectors) -> Mask:
    """The epochs whose distance is beyond three times the 3D RMS of those that are kept, edited until none is."""
    distance, flagged = norm(difference), np.zeros(len(difference), bool)
    while True:
        beyond = distance > max(OUTLIER_FACTOR * rms(distance[~flagged]), LEAST_OUTLIER)
        if beyond.sum() <= flagged.sum():
            return flagged
        flagged = beyond
