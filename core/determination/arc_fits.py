"""An arc's orbit from one fit, or from several short ones side by side."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import ceil, floor

import numpy as np

from ..arrays import Mask, norm
from ..earth.constants import EARTH_RADIUS, TAG_SLACK
from ..earth.orientation import EarthOrientation
from ..earth.spans import is_within
from ..earth.time import Time
from ..errors import EstimationError
from ..laser.validation import Agreement
from ..orbits.fitted import OrbitFit
from ..orbits.orbit import Orbit
from .mixture import MixedFit

_HIGH = EARTH_RADIUS + 2000e3


@dataclass(frozen=True, eq=False)
class PartFit:
    fit: OrbitFit
    agreements: dict[str, Agreement]
    start: Time  # of the fit
    own: tuple[Time, Time]  # the span for which this fit speaks, the end left out

    def owns(self, time: Time) -> Mask:
        return is_within(time, self.own[0], self.own[1])


@dataclass(frozen=True)
class ArcFits:
    parts: list[PartFit]
    failures: list[EstimationError]  # of parts that gave no orbit
    notes: list[str]

    def orbit(self, interval: float | None, orientation: EarthOrientation) -> Orbit:
        """Earth-fixed, at whole multiples of `interval`: by default 10 s, or 60 s for a high orbit."""
        interval = interval or (60.0 if norm(self.parts[0].fit.trajectory.position).min() > _HIGH else 10.0)
        midnight, pieces = Time.from_mjd(self.parts[0].own[0].day), []
        for part in self.parts:
            first, stop = (ceil(float((edge - midnight)[0]) / interval - 1e-7) for edge in part.own)
            pieces.append(part.fit.trajectory.orbit(midnight + np.arange(first, stop) * interval))
        return Orbit.concatenate(pieces).in_frame("terrestrial", orientation)


def fit_parts(
    fit: Callable[[Time, Time], MixedFit], spans: Sequence[tuple[Time, Time]], margin: float, observed: Time | None
) -> ArcFits:
    """Fit each span with `margin` seconds at either end; the first and the last fit speak for their outer margins.

    Given the `observed` instants of continuous tracking, no orbit reaches beyond them. What goes wrong only in a
    margin, as a neighbour's manoeuvre does, costs the margins and not the arc.
    """
    parts, failures, notes = [], [], []
    for number, (start, end) in enumerate(spans):
        if observed is not None and not ((observed - start >= -TAG_SLACK) & (observed - end < -TAG_SLACK)).any():
            continue
        for reach in dict.fromkeys((margin, 0.0)):
            first, last = _observed_span(start + -reach, end + reach, observed)
            begin = start + floor(float((first - start)[0]) / 60) * 60.0
            finish = start + ceil(float((last - start)[0]) / 60) * 60.0
            try:
                result = fit(begin, finish)
            except EstimationError as error:
                if reach:
                    notes.append(f"fitted without its overlap, because {error.cause}")
                else:
                    failures.append(error)
                continue
            own_start = first if number == 0 or (first - start)[0] > 0 else start
            own_end = last + 1e-3 if number == len(spans) - 1 or (last - end)[0] < 0 else end
            parts.append(PartFit(result.fit, result.agreements, begin, (own_start, own_end)))
            notes += [*result.notes, *(note for each in result.agreements.values() for note in each.notes)]
            break
    if not parts:
        raise failures[0] if failures else EstimationError("the arc has no observations", "Check the files' dates")
    return ArcFits(parts, failures, notes)


def _observed_span(start: Time, end: Time, observed: Time | None) -> tuple[Time, Time]:
    if observed is None:
        return start, end
    seconds = observed - start
    inside = seconds[(seconds >= 0) & (seconds <= (end - start)[0])]
    return start + max(inside.min() - TAG_SLACK, 0.0), start + min(inside.max() + TAG_SLACK, float((end - start)[0]))
