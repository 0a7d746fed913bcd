"""Orbits and residuals as records."""

from ..earth.time import Time
from ..orbits.orbit import Orbit
from .record import Array, Record
from .store import Store

_XYZ = ("epoch", "xyz")
_COLUMNS = {
    "position": (_XYZ, "m"),
    "velocity": (_XYZ, "m/s"),
    "clock": (("epoch",), "s"),
    "covariance": ((*_XYZ, "xyz2"), "m2"),
}
ORBIT = ("day", "second", *_COLUMNS)


def time_record(time: Time, prefix: str = "", dimension: str = "epoch") -> Record:
    day, second = Array(time.day, (dimension,), "MJD, GPS time"), Array(time.second, (dimension,), "s")
    return Record({f"{prefix}day": day, f"{prefix}second": second})


def time_from(record: Record, prefix: str = "") -> Time:
    return Time(record[f"{prefix}day"], record[f"{prefix}second"])


def orbit_record(orbit: Orbit) -> Record:
    held = {name: values for name in _COLUMNS if (values := getattr(orbit, name)) is not None}
    arrays = {name: Array(values, *_COLUMNS[name]) for name, values in held.items()}
    return time_record(orbit.time) | Record(arrays, {"frame": orbit.frame})


def orbit_from(record: Record) -> Orbit:
    optional = (record.get(name) for name in ("velocity", "clock", "covariance"))
    return Orbit(time_from(record), record["position"], record.summary["frame"], *optional)


def stored_orbit(store: Store, key: str, start: Time, end: Time) -> Orbit:
    """From `start` up to, not including, `end`. Nothing else of the result is read."""
    return orbit_from(store.read(key, only=ORBIT)).between(start, end)


def residuals_record(name: str, time: Time, values: Array, components: tuple[str, ...]) -> Record:
    described = {"components": list(components), "unit": values.units}
    residuals = Record({f"{name}_residuals": values}, {f"{name}_residuals": described})
    return time_record(time, f"{name}_", values.dimensions[0]) | residuals
