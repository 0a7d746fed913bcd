"""Orbit files into the store, and an arc's positions out of it."""

from collections.abc import Sequence

from ..campaign.readers import OrbitReader
from ..earth.orientation import EarthOrientation
from ..earth.time import Time, mjd_of
from ..formats.motion import impossible_motion, misfits
from ..formats.orbits import read_orbit_file, select_orbit
from ..formats.source import Source
from ..orbits.joining import joined, with_true_epochs
from ..orbits.orbit import Orbit
from .orbits import ORBIT, orbit_from, orbit_record
from .pieces import DayOfData, FileContent
from .store import Store


def read_positions(source: Source, reader: OrbitReader) -> FileContent:
    file = read_orbit_file(source, reader.layout)
    if not file.orbits and file.faults:
        return FileContent(faults=file.faults)
    chosen = select_orbit(file, reader.satellite)
    # An orbit that was asked for by its identifier is the right one, whatever the catalogue thinks of that.
    satellite, orbit = "" if reader.satellite else next(iter(file.orbits)), with_true_epochs(chosen)
    parts = {day: orbit[orbit.time.day == mjd_of(day)] for day in orbit.time.dates()}
    # A day at a time, as files get joined; what is too short to tell goes with the whole file.
    problems = {day: impossible_motion(part if misfits(part) else orbit) for day, part in parts.items()}
    faults = [source.error(*problem, days=(day,)) for day, problem in problems.items() if problem]
    days = {day: DayOfData(orbit_record(part), part.time.second) for day, part in parts.items() if not problems[day]}
    return FileContent(days, (*file.faults, *faults), file.warnings, satellite)


def stored_positions(store: Store, pieces: Sequence[str], orientation: EarthOrientation, within: Time) -> Orbit:
    """Earth-fixed, from the first instant of `within` up to its last."""
    parts = [orbit_from(store.read(key, only=ORBIT)).between(within[0], within[-1]) for key in pieces]
    return joined([part.in_frame("terrestrial", orientation) for part in parts if len(part)] or parts[:1])
