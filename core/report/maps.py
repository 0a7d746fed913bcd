"""Coastlines for maps whose axes are degrees of longitude and latitude."""

from __future__ import annotations

from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Matrix

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@cache
def coastlines() -> Matrix:
    """Longitudes from −180° to 180° and latitudes, with a row of NaN after each coast."""
    rows = (files(__package__) / "tables" / "coastlines.csv").read_text("utf-8").splitlines()
    cells = ",".join(f"{row},nan,nan" for row in rows if not row.startswith("#")).split(",")
    return np.array(cells, float).reshape(-1, 2) / 10


def draw_coastlines(axes: Axes, colour: str = "0.2", width: float = 0.4) -> None:
    """Leaves the limits as they are. Set them first if they reach beyond ±180°."""
    from matplotlib.lines import Line2D

    west, east = sorted(axes.get_xlim())
    turns = [0, *[-360] * bool(west < -181), *[360] * bool(east > 181)]
    longitude, latitude = np.concatenate([coastlines() + np.array([turn, 0]) for turn in turns]).T
    line = Line2D(longitude, latitude, color=colour, linewidth=width, zorder=1.5)
    line.set_in_layout(False)
    axes.add_artist(line)
