"""The formats that are known, one entry each, and how a file's content tells which it is."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from ..errors import InputError
from . import (
    acc1b,
    antex,
    aod1b,
    attitude_table,
    bias_files,
    blq,
    champ,
    chorb,
    cpf,
    crd,
    eop_layouts,
    fes,
    georb,
    gps_description,
    gravity_layouts,
    groops,
    ground_gravity,
    icgem,
    kinematic,
    level1b,
    level1b_instruments,
    level1b_tracking,
    low_degree,
    old_ranges,
    rinex_clocks,
    rinex_navigation,
    rinex_observations,
    sinex,
    sp3,
    space_weather,
    tdm,
)
from .accelerometer_file import describe_accelerometer
from .description import (
    Description,
    Request,
    describe_dealiasing,
    describe_gravity,
    describe_orbits,
    describe_orientation,
    describe_space_weather,
    describe_tides,
)
from .source import Source
from .station_file import describe_stations
from .tracking_file import describe_tracking

Content = TypeVar("Content")


@dataclass(frozen=True)
class Format(Generic[Content]):
    name: str
    matches: Callable[[Source], bool]  # looks at the file's head only
    read: Callable[[Source], Content]
    describe: Callable[[Content, Request], Description]
    tabular: bool = False  # may also be declared as a plain table


ORBIT_FORMATS = (
    Format("SP3", sp3.is_sp3, sp3.read_sp3, describe_orbits),
    Format("GNV1B", level1b.is_gnv1b, level1b.read_gnv1b, describe_orbits),
    Format("CPF", cpf.is_cpf, cpf.read_cpf, describe_orbits),
    Format("GEORB", georb.is_georb, georb.read_georb, describe_orbits, tabular=True),
    Format("TU Graz", groops.is_graz_orbit, groops.read_graz_orbit, describe_orbits, tabular=True),
    Format("GROOPS", groops.is_groops_orbit, groops.read_groops_orbit, describe_orbits, tabular=True),
    Format("Bernese KIN", kinematic.is_bernese_kin, kinematic.read_bernese_kin, describe_orbits),
    Format("TU Delft", kinematic.is_delft_orbit, kinematic.read_delft_orbit, describe_orbits, tabular=True),
    Format("CHORB", chorb.is_chorb, chorb.read_chorb, describe_orbits),
)
ACCELEROMETER_FORMATS = (
    Format("ACC1B", acc1b.is_acc1b, acc1b.read_acc1b, describe_accelerometer),
    Format("CHAMP accelerometer", champ.is_champ_accelerometer, champ.read_champ_accelerometer, describe_accelerometer),
    Format("GROOPS accelerometer", groops.is_groops_readings, groops.read_groops_readings, describe_accelerometer),
)
ATTITUDE_FORMATS = (
    Format("SCA1B", level1b_instruments.is_sca1b, level1b_instruments.read_sca1b, gps_description.describe_attitude),
    Format("COSMIC leoAtt", champ.is_leo_att, champ.read_champ_attitude, gps_description.describe_attitude),
    Format("CHAMP attitude", champ.is_champ_attitude, champ.read_champ_attitude, gps_description.describe_attitude),
    Format(
        "GROOPS star camera", groops.is_groops_attitude, groops.read_groops_attitude, gps_description.describe_attitude
    ),
)
GRAVITY_FORMATS = (
    Format("ICGEM", icgem.is_icgem, icgem.read_icgem, describe_gravity),
    Format("SHM", gravity_layouts.is_shm, gravity_layouts.read_shm, describe_gravity),
    Format("GRGS", gravity_layouts.is_grgs, gravity_layouts.read_grgs, describe_gravity),
    Format(
        "coefficient list", gravity_layouts.is_coefficient_list, gravity_layouts.read_coefficient_list, describe_gravity
    ),
)
ORIENTATION_FORMATS = (
    Format("IERS Bulletin B", eop_layouts.is_bulletin_b, eop_layouts.read_bulletin_b, describe_orientation),
    Format("IERS C04", eop_layouts.is_c04, eop_layouts.read_c04, describe_orientation, tabular=True),
    Format("IERS finals", eop_layouts.is_finals, eop_layouts.read_finals, describe_orientation),
    Format("IERS CSV", eop_layouts.is_iers_csv, eop_layouts.read_iers_csv, describe_orientation),
    Format("ERP", eop_layouts.is_erp, eop_layouts.read_erp, describe_orientation),
)
BIAS_FORMATS = (
    Format("Bias-SINEX", bias_files.is_bias_sinex, bias_files.read_bias_sinex, gps_description.describe_biases),
    Format("DCB", bias_files.is_dcb, bias_files.read_dcb, gps_description.describe_biases),
)
_GPS_FORMATS: tuple[Format[Any], ...] = (
    Format(
        "RINEX observations",
        rinex_observations.is_rinex_observations,
        rinex_observations.read_systems,
        gps_description.describe_systems,
    ),
    Format(
        "RINEX navigation",
        rinex_navigation.is_rinex_navigation,
        rinex_navigation.read_rinex_navigation,
        gps_description.describe_ephemerides,
    ),
    Format(
        "RINEX clocks", rinex_clocks.is_rinex_clocks, rinex_clocks.read_clock_records, gps_description.describe_clocks
    ),
    Format("ANTEX", antex.is_antex, antex.read_antex, gps_description.describe_calibrations),
    Format("GPS1B", level1b_tracking.is_gps1b, level1b_tracking.read_gps1b, gps_description.describe_tracking),
    Format("VGN1B", level1b_instruments.is_vgn1b, level1b_instruments.read_vgn1b, gps_description.describe_antenna),
    Format(
        "CLK1B", level1b_instruments.is_clk1b, level1b_instruments.read_clk1b, gps_description.describe_receiver_clock
    ),
    Format(
        "attitude table",
        attitude_table.is_attitude_table,
        attitude_table.read_attitude_table,
        gps_description.describe_attitude,
    ),
    *BIAS_FORMATS,
)
_RANGE_FORMATS = (
    Format("CRD", crd.is_crd, crd.read_crd, describe_tracking),
    Format("ILRS normal points", old_ranges.is_old_normal_points, old_ranges.read_old_normal_points, describe_tracking),
    Format("MERIT-II", old_ranges.is_merit, old_ranges.read_merit, describe_tracking),
)
_RANGE_RATE_FORMATS = (Format("CCSDS TDM", tdm.is_tdm, tdm.read_tdm, describe_tracking),)
_STATION_FORMATS = (
    Format("SINEX", sinex.is_sinex, sinex.read_sinex, describe_stations),
    Format("BLQ", blq.is_blq, blq.read_blq, describe_stations),
)
FORMATS: tuple[Format[Any], ...] = (
    *_GPS_FORMATS,
    *ACCELEROMETER_FORMATS,
    *ATTITUDE_FORMATS,
    *_RANGE_FORMATS,
    *_RANGE_RATE_FORMATS,
    *_STATION_FORMATS,
    *ORBIT_FORMATS,
    Format(
        "GRACE technical note",
        low_degree.is_technical_note,
        low_degree.read_technical_note,
        low_degree.describe_low_degrees,
    ),
    Format(
        "ICGEM grid",
        ground_gravity.is_icgem_grid,
        ground_gravity.read_icgem_grid,
        ground_gravity.describe_ground_gravity,
    ),
    *GRAVITY_FORMATS,
    *ORIENTATION_FORMATS,
    Format("FES", fes.is_ocean_tides, fes.read_ocean_tides, describe_tides),
    Format("AOD1B", aod1b.is_aod1b, aod1b.read_aod1b, describe_dealiasing),
    Format(
        "CelesTrak space weather",
        space_weather.is_space_weather,
        space_weather.read_space_weather,
        describe_space_weather,
    ),
)
# Told apart only so that a message can name them, and that none is taken for a plain table.
_NOT_READ = {
    "RINEX of another kind": r".{60,65}RINEX VERS",
    "a GRACE product of another kind": r"PRODUCER AGENCY|header:\n",
    "a GROOPS file of another kind": r"groops \w+ version=",
    "a Bernese attitude file": r"\* ATTITUDE FILE",
}


def recognise(source: Source) -> Format[Any] | None:
    return next((format for format in FORMATS if format.matches(source)), None)


def format_name(source: Source) -> str | None:
    """Also of formats that have no reader."""
    if known := recognise(source):
        return known.name
    return next((name for name, start in _NOT_READ.items() if re.match(start, source.head)), None)


def read_as(source: Source, formats: Sequence[Format[Content]], wanted: str) -> Content:
    """Read a file that must be in one of these formats; `wanted` says what they hold."""
    known = recognise(source)
    if known is None or known not in formats:
        raise wrong_kind(source, wanted, f"The formats known are {', '.join(format.name for format in formats)}")
    return known.read(source)


def wrong_kind(source: Source, wanted: str, remedy: str) -> InputError:
    """The error for a file that is something else; `remedy` is for one that is nothing known."""
    if name := format_name(source):
        return source.error(f"this is {name}, but {wanted} is needed", "Check that it is the right file")
    return source.error(f"not {wanted} in any known format", remedy)
