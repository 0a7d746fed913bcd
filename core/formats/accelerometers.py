"""Accelerometer readings from a file of any format."""

from __future__ import annotations

from .accelerometer_file import AccelerometerFile
from .accelerometer_table import AccelerometerLayout, read_accelerometer_table
from .registry import ACCELEROMETER_FORMATS, format_name, wrong_kind
from .source import Source

_DECLARE = 'If it is a plain table, declare it: { files = "...", columns = ["j2000_seconds", "x", "y", "z"] }'


def read_accelerometer_file(source: Source, layout: AccelerometerLayout | None = None) -> AccelerometerFile:
    """Garbled records become faults; what spoils the whole file is raised."""
    if known := next((format for format in ACCELEROMETER_FORMATS if format.matches(source)), None):
        return known.read(source)
    if layout is not None and format_name(source) is None:
        return read_accelerometer_table(source, layout)
    raise wrong_kind(source, "an accelerometer file", _DECLARE)
