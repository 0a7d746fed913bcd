"""What the charts of orbits have in common: units, and time along an axis."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Vector
from ..earth.constants import DAY
from ..earth.time import MJD_ZERO, Time

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DIRECTIONS = ("radial", "along-track", "cross-track")


def length_unit(typical: float) -> tuple[str, float]:
    """The unit that suits lengths of this many metres, and how many of it make a metre."""
    return (
        ("mm", 1e3) if typical < 0.01 else ("cm", 1e2) if typical < 1 else ("m", 1.0) if typical < 1e4 else ("km", 1e-3)
    )


def stamps(time: Time) -> NDArray[np.datetime64]:
    """Readings of GPS time, as matplotlib takes them."""
    milliseconds = np.round((time.day * DAY + time.second) * 1e3).astype(np.int64)
    return np.datetime64(MJD_ZERO) + milliseconds.astype("timedelta64[ms]")


def plot_series(axes: Axes, when: NDArray[np.datetime64], values: Vector, **style: Any) -> None:
    """A line that is broken at gaps, where a value on its own is a dot."""
    steps = np.diff(when).astype(float)
    gaps = np.flatnonzero(steps > 3 * np.median(steps)) + 1 if len(steps) else np.array([], int)
    when, values = np.insert(when, gaps, when[gaps]), np.insert(values.astype(float), gaps, np.nan)
    missing = np.isnan(np.concatenate([[np.nan], values, [np.nan]]))
    alone = np.flatnonzero(missing[:-2] & missing[2:]).tolist()
    axes.plot(when, values, linewidth=0.7, marker=".", markersize=2.5, markevery=alone, **style)
