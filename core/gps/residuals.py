"""The residuals of any GPS orbit, as one flat table."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np

from ..arrays import Integers, Mask, Vector, rms
from ..earth.spans import is_within
from ..earth.time import Time
from .screened import ScreenedTracking


@dataclass(frozen=True, eq=False)
class GpsResiduals:
    """Observed less computed, ionosphere-free, in metres; NaN where there is none. Angles are the antenna's."""

    time: Time  # each row's tag
    prn: Integers
    antenna: Integers  # index into `antennas`
    azimuth: Vector
    elevation: Vector
    code: Vector
    phase: Vector
    code_used: Mask
    phase_used: Mask
    phase_sigma: Vector  # a priori
    passes: Integers
    antennas: tuple[str, ...]
    separate_clocks: bool

    def between(self, start: Time, end: Time) -> GpsResiduals:
        """From `start` up to, not including, `end`."""
        rows = is_within(self.time, start, end)
        return replace(self, **{each.name: getattr(self, each.name)[rows] for each in fields(self)[:-2]})

    @property
    def code_rms(self) -> float:
        return rms(self.code[self.code_used]) if self.code_used.any() else float("nan")

    @property
    def phase_rms(self) -> float:
        return rms(self.phase[self.phase_used]) if self.phase_used.any() else float("nan")


def residuals_of(
    tracking: ScreenedTracking,
    code: Vector,
    code_used: Mask,
    phase: Vector | None = None,
    phase_used: Mask | None = None,
) -> GpsResiduals:
    return GpsResiduals(
        tracking.time[tracking.epoch],
        tracking.prn,
        tracking.antenna,
        tracking.azimuth,
        tracking.elevation,
        np.where(np.isfinite(tracking.code), code, np.nan),
        np.full(len(code), np.nan) if phase is None else np.where(tracking.passes >= 0, phase, np.nan),
        code_used,
        np.zeros(len(code), bool) if phase_used is None else phase_used,
        tracking.phase_sigma,
        tracking.passes,
        tracking.antennas,
        tracking.separate_clocks,
    )
