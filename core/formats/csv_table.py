"""Writing CSV that is safe to open in a spreadsheet."""

import csv
import io
import math
from collections.abc import Iterable, Sequence

import numpy as np

_FLOAT, _INTEGER = (float, np.floating), (int, np.integer)


def write_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Floats read back exactly; None and NaN are empty; text that could be a formula gets a leading apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: object) -> str:
    if isinstance(value, _FLOAT):
        return "" if math.isnan(value) else repr(float(value))
    if isinstance(value, _INTEGER):
        return str(value)
    text = "" if value is None else str(value).replace("\r", "\n")
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\n")) else text
