"""Whether positions move as a satellite does, which shows a wrong frame, unit or column."""

from __future__ import annotations

import numpy as np

from ..arrays import norm
from ..earth.constants import EARTH_ROTATION_RATE, GM_EARTH
from ..earth.frames import Frame
from ..orbits.orbit import Orbit

# Of gravity. The flattening is 0.003 of it, and the Coriolis term of a wrong frame 0.08 and more.
_TOLERANCE = 0.03
_TURN, _LARGEST_TURN = 0.3, 1.0  # radians of orbit between the positions that are differenced
_SHORTEST_STEP = 60.0  # seconds, over which 50 m of noise are 0.004 of gravity
_FURTHEST = 1e8  # metres, beyond which the Moon's pull counts
_SAMPLE = 200
_FRAMES: dict[Frame, float] = {"terrestrial": EARTH_ROTATION_RATE, "celestial": 0.0}


def misfits(orbit: Orbit) -> dict[Frame, float]:
    """For each frame, the median share of gravity that the motion leaves unexplained. Empty if too few epochs tell."""
    if len(orbit) < 5 or not (radius := float(np.median(norm(orbit.position)))) < _FURTHEST:
        return {}
    seconds, rate = orbit.time - orbit.time[0], np.sqrt(GM_EARTH / radius**3)
    step = max(min(_TURN / rate, seconds[-1] / 4), _SHORTEST_STEP)
    first = np.arange(0, len(orbit), len(orbit) // _SAMPLE + 1)
    middle = np.searchsorted(seconds, seconds[first] + step).clip(max=len(orbit) - 1)
    last = np.searchsorted(seconds, seconds[middle] + step).clip(max=len(orbit) - 1)
    rows = np.stack([first, middle, last])
    steps = np.diff(seconds[rows], axis=0)
    nearest = norm(orbit.position[rows]).min(axis=0)
    usable = (steps.min(axis=0) >= step) & (steps.max(axis=0) * np.sqrt(GM_EARTH / nearest**3) < _LARGEST_TURN)
    if usable.sum() < 3:
        return {}
    rows, (before, after) = rows[:, usable], steps[:, usable, None]
    # Numerov's weights for unequal steps.
    early = (before**2 + before * after - after**2) / (12 * before)
    late = (after**2 + before * after - before**2) / (12 * after)
    weights = np.stack([early, (before + after) / 2 - early - late, late])

    def misfit(spin: float) -> float:
        x, y, z = np.moveaxis(orbit.position[rows], 2, 0)
        turned = (x + 1j * y) * np.exp(1j * spin * seconds[rows])
        position = np.stack([turned.real, turned.imag, z], axis=2)
        expected = np.sum(weights * -GM_EARTH * position / norm(position)[..., None] ** 3, axis=0)
        found = (position[2] - position[1]) / after - (position[1] - position[0]) / before
        return float(np.median(norm(found - expected) / norm(expected)))

    return {frame: misfit(spin) for frame, spin in _FRAMES.items()}


def apparent_frame(orbit: Orbit) -> Frame | None:
    """The one frame in which the positions obey gravity, whichever they are labelled with."""
    frames = [frame for frame, misfit in misfits(orbit).items() if misfit < _TOLERANCE]
    return frames[0] if len(frames) == 1 else None


def impossible_motion(orbit: Orbit) -> tuple[str, str] | None:
    """The cause and the remedy, if the positions do not obey gravity in their own frame."""
    found = misfits(orbit)
    if not found or found[orbit.frame] < _TOLERANCE:
        return None
    if (best := min(found, key=found.__getitem__)) != orbit.frame and found[best] < _TOLERANCE:
        cause = f"the positions move as in the {best} frame, but are declared {orbit.frame}"
        return cause, f"Correct the frame to {best}"
    cause = f"the positions do not obey gravity: their acceleration is wrong by {found[orbit.frame]:.0%} of it"
    return cause, "Check their unit, the order of their columns, and the unit of their time"
