"""Records that a program wrote in fixed columns, but whose widths no specification at hand promises."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np

from ..arrays import Integers, Mask, Matrix
from .numbers import number
from .source import Source

_DECIMAL = re.compile(r"[-+]?\d{0,20}\.\d{1,20}(?:[DEde][-+]?\d\d)?")


def decimals(texts: list[str], count: int) -> Matrix:
    """The first numbers with a point in each text, also where one touches the next; NaN where there are too few."""
    table = np.full((len(texts), count), np.nan)
    for row, text in enumerate(texts):
        found = list(_DECIMAL.finditer(text))[:count]
        if len(found) == count and not _DECIMAL.sub("", text[: found[-1].end() + 1]).strip(" \t-"):
            table[row] = [number(match[0]) for match in found]
    return table


def regular(source: Source, lines: Integers, points: int) -> Mask:
    """Which of these lines have their first decimal points where most have them, and are not cut short.

    A lost or added character shifts the points.
    """
    texts = [source.lines[line - 1] for line in lines]
    places = [tuple(map(len, text.split(".", points)[:-1])) for text in texts]
    usual, count = Counter(places).most_common(1)[0] if places else ((), 0)
    good = np.array([own == usual or 2 * count <= len(places) for own in places], bool)
    if len(texts) > 1 and source.ends_mid_line and lines[-1] == len(source.lines):
        good[-1] &= len(texts[-1].rstrip()) >= len(texts[-2].rstrip())
    return good
