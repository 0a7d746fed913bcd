"""GPS data, antennas and attitude from a file of any format. Each names a file of the wrong kind for what it is.

Garbled records become faults and the rest is read; what spoils the whole file is raised.
"""

from __future__ import annotations

from ..gps.antennas import Calibrations
from ..gps.biases import CodeBiases
from ..gps.broadcast import Ephemerides
from ..gps.clocks import SatelliteClocks
from ..gps.tracking import Tracking
from ..spacecraft.fuel import FuelTable
from ..spacecraft.observed_attitude import AttitudeTable
from ..spacecraft.spacecraft import Antenna
from . import antex, attitude_table, bias_files, level1b_instruments, level1b_tracking
from .attitude_table import AttitudeLayout
from .fuel_table import FuelLayout, read_fuel_table
from .parsed import Parsed
from .registry import ATTITUDE_FORMATS, BIAS_FORMATS, format_name, read_as, wrong_kind
from .rinex_clocks import is_rinex_clocks, read_rinex_clocks
from .rinex_navigation import is_rinex_navigation, read_rinex_navigation
from .rinex_observations import is_rinex_observations, read_rinex_observations
from .source import Source


def read_tracking(source: Source) -> Parsed[Tracking]:
    if is_rinex_observations(source):
        return read_rinex_observations(source)
    if level1b_tracking.is_gps1b(source):
        return level1b_tracking.read_gps1b(source)
    raise wrong_kind(source, "a file of GPS observations", "The formats known are RINEX and GPS1B")


def read_clocks(source: Source) -> Parsed[SatelliteClocks]:
    if is_rinex_clocks(source):
        return read_rinex_clocks(source)
    raise wrong_kind(source, "a file of GPS clocks", "The format known is RINEX clocks")


def read_ephemerides(source: Source) -> Parsed[Ephemerides]:
    if is_rinex_navigation(source):
        return read_rinex_navigation(source)
    raise wrong_kind(source, "a file of broadcast orbits", "The format known is RINEX navigation")


def read_calibrations(source: Source) -> Parsed[Calibrations]:
    if antex.is_antex(source):
        return antex.read_antex(source)
    raise wrong_kind(source, "a file of antenna calibrations", "The format known is ANTEX")


def read_code_biases(source: Source) -> Parsed[CodeBiases]:
    return bias_files.gps_code_biases(source, read_as(source, BIAS_FORMATS, "a file of code biases"))


def read_antenna(source: Source) -> Parsed[Antenna]:
    if level1b_instruments.is_vgn1b(source):
        return level1b_instruments.read_vgn1b(source)
    raise wrong_kind(source, "an antenna's position", "The format known is VGN1B")


def read_attitude(source: Source, layout: AttitudeLayout | None = None) -> Parsed[AttitudeTable]:
    if known := next((format for format in ATTITUDE_FORMATS if format.matches(source)), None):
        return known.read(source)
    if attitude_table.is_attitude_table(source) or (layout is not None and format_name(source) is None):
        return attitude_table.read_attitude_table(source, layout)
    declare = 'If it is a plain table, declare it: { files = "...", columns = ["datetime", "roll", "pitch", "yaw"] }'
    raise wrong_kind(source, "an attitude", declare)


def read_fuel(source: Source, layout: FuelLayout | None = None) -> Parsed[FuelTable]:
    if format_name(source) is None:
        return read_fuel_table(source, layout)
    raise wrong_kind(source, "a table of fuel", "")
