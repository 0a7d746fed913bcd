"""Panels: a few columns of many rows, held flat, on which kernels work while they are in the cache.

`three_rows` is the one sum that most of them are made of. Its six vectors of results stay in the registers.
"""

from typing import Any

import numpy as np

from ..arrays import Matrices, Vector
from ..harmonics.compiling import kernel
from ..harmonics.lanes import WIDTH, load_at, spread, store_at

PANEL = 2 * WIDTH  # columns

compiled = kernel()
inlined = kernel(inline="always")


@inlined
def three_rows(factors: Matrices, group: int, panel: Vector, first: int, step: int) -> Any:
    """Row k is the sum over j of factors[group, j, k] times the panel's row first + j·step."""
    a0 = a1 = b0 = b1 = c0 = c1 = spread(0.0)
    for j in range(factors.shape[1]):
        at = (first + j * step) * PANEL
        left, right = load_at(panel, at), load_at(panel, at + WIDTH)
        g, i = np.uint64(group), np.uint64(j)
        a, b, c = spread(factors[g, i, 0]), spread(factors[g, i, 1]), spread(factors[g, i, 2])
        a0, a1 = a0 + a * left, a1 + a * right
        b0, b1 = b0 + b * left, b1 + b * right
        c0, c1 = c0 + c * left, c1 + c * right
    return a0, a1, b0, b1, c0, c1


@inlined
def put(panel: Vector, first: int, step: int, rows: Any) -> None:
    at, apart = first * PANEL, step * PANEL
    store_at(panel, at, rows[0])
    store_at(panel, at + WIDTH, rows[1])
    store_at(panel, at + apart, rows[2])
    store_at(panel, at + apart + WIDTH, rows[3])
    store_at(panel, at + 2 * apart, rows[4])
    store_at(panel, at + 2 * apart + WIDTH, rows[5])


@compiled
def aligned_panel(rows: int) -> Vector:
    values = np.zeros(rows * PANEL + WIDTH)
    return values[WIDTH - np.int64(values.ctypes.data) // 8 % WIDTH :]
