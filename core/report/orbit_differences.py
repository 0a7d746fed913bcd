"""The difference of two orbits, epoch by epoch."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .axes import DIRECTIONS, length_unit, plot_series, stamps
from .parts import Chart, Table
from .style import COLOURS, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..orbits.comparison import OrbitDifference


def difference_charts(comparison: OrbitDifference, label_a: str, label_b: str) -> list[Chart]:
    """Of the orbit `label_a` minus the orbit `label_b`."""
    rows = list(zip(comparison.time.iso(), *comparison.difference.T.tolist(), strict=True))
    return [
        Chart(
            "orbit-difference",
            f"{label_a} minus {label_b}",
            f"At {len(rows)} epochs. The RMS is about zero, so it includes the mean.",
            Table(["GPS time", *(f"{direction} (m)" for direction in DIRECTIONS)], rows),
            partial(_draw, comparison),
            (7.0, 4.6),
        )
    ]


def _draw(comparison: OrbitDifference, figure: Figure) -> None:
    unit, scale = length_unit(comparison.rms_3d)
    panels = figure.subplots(3, sharex=True)
    for n, axes in enumerate(panels):
        plot_series(axes, stamps(comparison.time), scale * comparison.difference[:, n], color=COLOURS[n])
        mean, rms = scale * comparison.mean[n], scale * comparison.rms[n]
        axes.set_title(plain(f"mean {mean:.3g} {unit}, RMS {rms:.3g} {unit}"), loc="right")
        axes.set_ylabel(f"{DIRECTIONS[n]} ({unit})")
        axes.grid()
    panels[-1].set_xlabel("GPS time")
