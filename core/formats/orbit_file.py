"""What every reader of orbits returns, and the checks that they share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from ..arrays import Integers, Mask, Matrices, Matrix, Vector, norm
from ..earth.constants import DAY
from ..earth.time import FIRST_UTC_DAY, Time, TimeScale, date_of
from ..errors import InputError
from ..orbits.orbit import Orbit
from .motion import apparent_frame as apparent_frame
from .numbers import FIRST_DAY, LAST_DAY
from .source import Source

_LOWEST, _HIGHEST = 6.3e6, 2e9  # metres from the centre: below the poles' surface, and beyond the Earth's hold
_SAME_EPOCH = 1e-9
_COVARIANCE = np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])
_FAULTS_SHOWN = 20  # after which only a fault that spoils a further day is kept


@dataclass(frozen=True, eq=False)
class OrbitFile:
    format: str
    orbits: dict[str, Orbit]  # by satellite; the key is "" where the file names none
    time_scale: TimeScale
    warnings: tuple[str, ...] = ()
    faults: tuple[InputError, ...] = ()  # records that could not be read, each with the days that it spoils
    time_system: str = ""  # the file's own, where that is none of the scales: BDT, GAL and the like


def epochs_of(day: Vector, second: Vector, scale: TimeScale) -> tuple[Time, Mask]:
    """Instants from readings of which some may be NaN or absurd, and which of them are real."""
    mjd = day + second / DAY
    real = (mjd >= (FIRST_UTC_DAY if scale == "UTC" else FIRST_DAY)) & (mjd < LAST_DAY) & (np.abs(day) < 1e6)
    return Time.from_mjd(np.where(real, day, LAST_DAY), np.where(real, second, 0.0), scale), real


def record_faults(
    source: Source, what: str, bad_lines: Integers, dated_lines: Integers, days: Integers
) -> list[InputError]:
    """A fault for each bad line, with its own day if it is among the `dated_lines`, or else its neighbours'."""
    faults: list[InputError] = []
    spoiled: set[int] = set()
    after = np.searchsorted(dated_lines, bad_lines, side="left")
    before = np.searchsorted(dated_lines, bad_lines, side="right") - 1
    near = days[np.clip([before, after], 0, len(days) - 1)].T.tolist() if len(days) else [[]] * len(bad_lines)
    for line, own in zip(bad_lines.tolist(), near, strict=True):
        if len(faults) < _FAULTS_SHOWN or not spoiled.issuperset(own):
            faults.append(source.garbled(what, line, tuple(date_of(day) for day in sorted(set(own)))))
            spoiled.update(own)
    return faults


def assemble(
    source: Source,
    format: str,
    orbits: dict[str, Orbit],
    time_scale: TimeScale,
    warnings: Sequence[str] = (),
    faults: Sequence[InputError] = (),
    days: tuple[date, ...] = (),
) -> OrbitFile:
    """Order and check orbits as they were read. `days` are those that the file's header claims."""
    notes = list(warnings)
    tidy = {}
    for satellite, orbit in orbits.items():
        if len(orbit := _ordered(_in_space(source, orbit, notes), notes)):
            tidy[satellite] = _with_sound_velocity(orbit, notes)
    if not tidy:
        days = tuple(sorted({*days, *(day for fault in faults for day in fault.days)}))
        if faults:
            raise source.error(faults[0].cause, faults[0].remedy, faults[0].line, days)
        raise source.error("the file holds no positions", "Check that it is complete", days=days)
    return OrbitFile(format, tidy, time_scale, tuple(dict.fromkeys(notes)), tuple(faults))


def lost_records(bad: int, total: int) -> list[str]:
    return [f"{bad} of {total} records could not be read"] if bad else []


def covariances(cells: Matrix) -> Matrices | None:
    """From columns of xx, yy, zz, xy, xz and yz. A variance that is not positive means no value."""
    known = np.asarray((cells[:, :3] > 0).all(axis=1) & (np.abs(cells) < 1e100).all(axis=1))
    return np.where(known[:, None, None], cells[:, _COVARIANCE], np.nan) if known.any() else None


def _in_space(source: Source, orbit: Orbit, notes: list[str]) -> Orbit:
    """Zeros are how SP3 and many receivers say "no value"."""
    radius = norm(orbit.position)
    possible = (radius > _LOWEST) & (radius < _HIGHEST)
    if possible.all():
        return orbit
    orbit, possible, radius = orbit[radius != 0], possible[radius != 0], radius[radius != 0]
    if len(orbit) and possible.mean() <= 0.5:
        usual = float(np.median(radius))
        place = "inside the Earth" if usual <= _LOWEST else "in no orbit of the Earth"
        cause = f"the positions lie {place}, {usual / 1e3:.6g} km from its centre"
        raise source.error(cause, "Check their unit (m or km) and their columns", days=orbit.time.dates())
    if not possible.all():
        notes.append(f"{np.sum(~possible)} positions inside the Earth or far beyond it were left out")
    return orbit[possible]


def _ordered(orbit: Orbit, notes: list[str]) -> Orbit:
    if np.all(np.diff(orbit.time.day) * DAY + np.diff(orbit.time.second) > _SAME_EPOCH):
        return orbit
    if np.any(orbit.time[1:] - orbit.time[:-1] < 0):
        notes.append("the epochs were out of order and have been sorted")
        orbit = orbit[orbit.time.argsort()]
    new = np.append(True, orbit.time[1:] - orbit.time[:-1] > _SAME_EPOCH)
    if not new.all():
        notes.append(f"{np.sum(~new)} repeated epochs were left out; the first of each is kept")
    return orbit[new]


def _with_sound_velocity(orbit: Orbit, notes: list[str]) -> Orbit:
    """Velocities in another unit than the format's are common enough to look for."""
    if orbit.velocity is None:
        return orbit
    fastest = np.abs(orbit.velocity).max(axis=1)
    known = (fastest > 0) & (fastest < 1e100)
    if not known.any():
        return replace(orbit, velocity=None)
    velocity = np.where(known[:, None], orbit.velocity, np.nan)
    steps = orbit.time[1:] - orbit.time[:-1]
    chord_speed = norm(np.diff(orbit.position, axis=0)) / steps
    usable = known[1:] & (steps < 1000) & (chord_speed > 100)
    if usable.any() and not 0.5 < (ratio := np.median(norm(velocity[1:][usable]) / chord_speed[usable])) < 2:
        notes.append(f"the velocities are {ratio:.2g} times what the positions imply and were left out")
        return replace(orbit, velocity=None)
    return replace(orbit, velocity=velocity)
