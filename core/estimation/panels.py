"""Panels: a few columns of many rows, held flat, on which kernels work while they are in the cache.

`three_rows` is the one sum that most of them are made of.
"""

from typing import Any

import numpy as np

from ..arrays import Matrices, Vector
from ..harmonics.compiling import kernel
from ..harmonics.lanes import WIDTH, load_at, spread, spread_at, store_at

PANEL = 2 * WIDTH  # columns

compiled = kernel()
# For helpers that allocate nothing. Counting references to their arrays would cost as much as their sums.
inlined = kernel(forceinline=True, _nrt=False)


@inlined
def _half_rows(factors: Matrices, group: int, panel: Vector, at: int, apart: int) -> Any:
    """Even and odd terms have sums of their own, so that no addition waits for the one before."""
    a0 = a1 = b0 = b1 = c0 = c1 = spread(0.0)
    count = factors.shape[1]
    own = 3 * count * group
    for _ in range(count // 2):
        even, odd = load_at(panel, at), load_at(panel, at + apart)
        a0, b0 = a0 + spread_at(factors, own) * even, b0 + spread_at(factors, own + 1) * even
        c0, a1 = c0 + spread_at(factors, own + 2) * even, a1 + spread_at(factors, own + 3) * odd
        b1, c1 = b1 + spread_at(factors, own + 4) * odd, c1 + spread_at(factors, own + 5) * odd
        at, own = at + 2 * apart, own + 6
    if count % 2:
        even = load_at(panel, at)
        a0, b0 = a0 + spread_at(factors, own) * even, b0 + spread_at(factors, own + 1) * even
        c0 = c0 + spread_at(factors, own + 2) * even
    return a0 + a1, b0 + b1, c0 + c1


@inlined
def three_rows(factors: Matrices, group: int, panel: Vector, first: int, step: int) -> Any:
    """Row k is the sum over j of factors[group, j, k] times the panel's row first + j·step.

    A whole row at once would need 17 registers of AVX2, which has 16.
    """
    left = _half_rows(factors, group, panel, first * PANEL, step * PANEL)
    right = _half_rows(factors, group, panel, first * PANEL + WIDTH, step * PANEL)
    return left[0], right[0], left[1], right[1], left[2], right[2]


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
