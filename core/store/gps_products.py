"""The GPS satellites' orbits and clocks into the store, and an arc's share of them out of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Integers, Vector, Vectors
from ..campaign.gps import PRODUCT_REACH, CodeJob
from ..campaign.readers import GnssClockReader, GnssOrbitReader
from ..earth.spans import is_within
from ..earth.time import Time
from ..formats.gps_files import read_clocks, read_ephemerides
from ..formats.orbits import read_orbit_file
from ..formats.rinex_navigation import is_rinex_navigation
from ..formats.source import Source
from ..gps.broadcast import Ephemerides
from ..gps.clocks import SatelliteClocks
from ..gps.products import GpsProducts
from ..orbits.orbit import Orbit
from .pieces import PIECE, FileContent, by_day, joined_pieces
from .store import Store
from .values import value_from


@dataclass(frozen=True, eq=False)
class PreciseOrbits:
    """All GPS satellites of a file in one table, which is stored faster than thirty small ones."""

    time: Time
    prn: Integers
    position: Vectors
    clock: Vector

    def between(self, start: Time, end: Time) -> PreciseOrbits:
        rows = is_within(self.time, start, end)
        return PreciseOrbits(self.time[rows], self.prn[rows], self.position[rows], self.clock[rows])


def read_gnss_clocks(source: Source, reader: GnssClockReader) -> FileContent:
    file = read_clocks(source)
    return FileContent(by_day(file.value), file.faults, file.warnings)


def read_gnss_orbits(source: Source, reader: GnssOrbitReader) -> FileContent:
    if is_rinex_navigation(source):
        broadcast = read_ephemerides(source)
        return FileContent(by_day(broadcast.value), broadcast.faults, broadcast.warnings)
    file = read_orbit_file(source)
    orbits = GpsProducts(file.orbits).gps_orbits
    if not orbits or any(orbit.frame != "terrestrial" for orbit in orbits.values()):
        raise source.error("it holds no Earth-fixed orbit of a GPS satellite", "Check gnss.orbits")
    table = PreciseOrbits(
        Time.concatenate([orbit.time for orbit in orbits.values()]),
        np.concatenate([np.full(len(orbit), prn) for prn, orbit in orbits.items()]),
        np.concatenate([orbit.position for orbit in orbits.values()]),
        np.concatenate([np.full(len(one), np.nan) if one.clock is None else one.clock for one in orbits.values()]),
    )
    return FileContent(by_day(table), file.faults, file.warnings)


def stored_products(store: Store, job: CodeJob) -> GpsProducts:
    span = job.arc.reach[0] + -PRODUCT_REACH, job.arc.reach[1] + PRODUCT_REACH
    records = [store.read(key) for key in job.gps_orbits]
    is_broadcast = ["elements" in record.summary[f"{PIECE}_layout"] for record in records]
    precise = [
        value_from(one, PIECE, PreciseOrbits) for one, skip in zip(records, is_broadcast, strict=True) if not skip
    ]
    messages = [value_from(one, PIECE, Ephemerides) for one, take in zip(records, is_broadcast, strict=True) if take]
    clocks = joined_pieces(store, job.gps_clocks, SatelliteClocks).between(*span) if job.gps_clocks else None
    return GpsProducts(
        _by_satellite([table.between(*span) for table in precise]),
        clocks if clocks is not None and len(clocks.time) else None,
        Ephemerides.concatenate(messages).between(*span) if messages else None,
        job.gps_antennas,
        job.code_biases,
    )


def _by_satellite(tables: Sequence[PreciseOrbits]) -> dict[str, Orbit]:
    """Of an epoch that several files give, the first's is kept; a day's own file comes before its neighbour's."""
    if not tables:
        return {}
    prn = np.concatenate([table.prn for table in tables])
    whole = Orbit(
        Time.concatenate([table.time for table in tables]),
        np.concatenate([table.position for table in tables]),
        clock=np.concatenate([table.clock for table in tables]),
    )
    orbits = {}
    for number in np.unique(prn).tolist():
        own = whole[prn == number]
        own = own[np.unique(own.time.j2000_seconds(), return_index=True)[1]]
        orbits[f"G{number:02d}"] = replace(own, clock=own.clock if np.isfinite(np.asarray(own.clock)).any() else None)
    return orbits
