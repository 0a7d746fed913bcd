"""The look that all figures share. Importing this does not import matplotlib."""

from typing import Any

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")  # one fewer than the colours, so that pairs repeat late
GREY = "#767676"
SEQUENTIAL = "viridis"
DIVERGING = "RdBu_r"

RC: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.titlesize": 9.5,
    "figure.titlesize": 11,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.linewidth": 0.7,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    # A fixed place spares measuring every tick label to find one.
    "axes.titley": 1.0,
    "grid.color": "#dddddd",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "image.cmap": SEQUENTIAL,
    "date.converter": "concise",
    "agg.path.chunksize": 10_000,
    # Journals refuse the Type 3 fonts that are the default.
    "pdf.fonttype": 42,
    "svg.hashsalt": "arcstack",
}


def plain(text: object) -> str:
    """Text that matplotlib shows as it is: no formula between dollar signs, no label hidden for its underscore."""
    shown = "".join(each if each.isprintable() else " " for each in str(text)).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{shown}" if shown.startswith("_") else shown
