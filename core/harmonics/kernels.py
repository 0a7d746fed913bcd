"""The numba kernels. Points are Earth-fixed and in units of the reference radius.

`sum_series` works on several points at once. The others work a point at a time and on several orders at once, which
suits an integrator and writes each row of a design matrix in one piece.

Loops that the compiler is to vectorise index with unsigned integers: numba then drops its test for negative indices.
"""

import numpy as np

from ..arrays import Integers, Matrices, Matrix, Vector, Vectors
from .compiling import kernel
from .lanes import WIDTH, load, load_at, spread, store, store_at, total

compiled = kernel(fastmath={"contract", "reassoc", "nsz"})


@kernel()  # without reassociation, which would lengthen the recursion's chain
def sum_series(points: Vectors, terms: Matrix, starts: Integers, diagonal: Vector, sums: Vectors) -> None:
    """Three series at each point, from the tables of `recursion.by_order`.

    The recursion runs on Yₙₘ without its factor (x + iy)ᵐ, so the cosine and the sine part share it.
    """
    block = np.empty((5, WIDTH))
    for start in range(0, len(points), WIDTH):
        for p in range(WIDTH):
            point = points[min(start + p, len(points) - 1)]
            square = 1.0 / (point[0] ** 2 + point[1] ** 2 + point[2] ** 2)
            for k in range(3):
                block[k, p] = point[k] * square
            block[3, p], block[4, p] = square, np.sqrt(square)
        x, y, z, ratio, real = load(block[0]), load(block[1]), load(block[2]), load(block[3]), load(block[4])
        imaginary = first = second = third = zero = spread(0.0)
        for m in range(len(diagonal)):
            now = spread(1.0)
            before = c0 = c1 = c2 = s0 = s1 = s2 = zero
            for i in range(np.uint64(starts[m]), np.uint64(starts[m + 1])):
                c0, s0 = c0 + spread(terms[i, 0]) * now, s0 + spread(terms[i, 3]) * now
                c1, s1 = c1 + spread(terms[i, 1]) * now, s1 + spread(terms[i, 4]) * now
                c2, s2 = c2 + spread(terms[i, 2]) * now, s2 + spread(terms[i, 5]) * now
                before, now = now, spread(terms[i, 6]) * z * now - ratio * before
            first = first + (c0 * real + s0 * imaginary)
            second = second + (c1 * real + s1 * imaginary)
            third = third + (c2 * real + s2 * imaginary)
            step = spread(diagonal[m])
            real, imaginary = step * (x * real - y * imaginary), step * (x * imaginary + y * real)
        store(block[0], first)
        store(block[1], second)
        store(block[2], third)
        for p in range(min(WIDTH, len(points) - start)):
            for k in range(3):
                sums[start + p, k] = block[k, p]


@kernel()
def point_sums(point: Vector, terms: Matrix, diagonal: Vector, work: Vector) -> tuple[float, float, float]:
    """`sum_series` at one point, for several orders at once, from the tables of `order_runs`.

    `work` has room for twice as many values as `diagonal`.
    """
    count, square = len(diagonal), 1.0 / (point[0] ** 2 + point[1] ** 2 + point[2] ** 2)
    x, y, z, ratio = point[0] * square, point[1] * square, spread(point[2] * square), spread(square)
    real, imaginary = np.sqrt(square), 0.0
    for m in range(count):
        work[m], work[count + m] = real, imaginary
        real, imaginary = diagonal[m] * (x * real - y * imaginary), diagonal[m] * (x * imaginary + y * real)
    flat, at = terms.ravel(), 0
    first = second = third = zero = spread(0.0)
    for m in range(0, count, WIDTH):
        now = spread(1.0)
        before = c0 = c1 = c2 = s0 = s1 = s2 = zero
        for _ in range(count - m):
            c0, s0 = c0 + load_at(flat, at) * now, s0 + load_at(flat, at + 3 * WIDTH) * now
            c1, s1 = c1 + load_at(flat, at + WIDTH) * now, s1 + load_at(flat, at + 4 * WIDTH) * now
            c2, s2 = c2 + load_at(flat, at + 2 * WIDTH) * now, s2 + load_at(flat, at + 5 * WIDTH) * now
            before, now = now, load_at(flat, at + 6 * WIDTH) * z * now - ratio * before
            at += 7 * WIDTH
        cosine, sine = load_at(work, m), load_at(work, count + m)
        first, second = first + (c0 * cosine + s0 * sine), second + (c1 * cosine + s1 * sine)
        third = third + (c2 * cosine + s2 * sine)
    return total(first), total(second), total(third)


def order_runs(terms: Matrix, starts: Integers, diagonal: Vector) -> tuple[Matrix, Vector]:
    """The tables of `recursion.by_order` with WIDTH orders side by side, filled up with zeros to whole runs."""
    count = -(-len(diagonal) // WIDTH) * WIDTH
    firsts = np.cumsum([0, *range(count, 0, -WIDTH)])
    # Vectors that straddle two lines of the cache load at half the speed.
    memory = np.zeros((firsts[-1] * 7 + 1) * WIDTH)
    runs = memory[-memory.ctypes.data // 8 % WIDTH :][: len(memory) - WIDTH].reshape(-1, 7, WIDTH)
    order = np.repeat(np.arange(len(diagonal)), np.diff(starts))
    runs[firsts[order // WIDTH] + np.arange(len(terms)) - starts[order], :, order % WIDTH] = terms
    return runs.reshape(len(runs), -1), np.pad(diagonal, (0, count - len(diagonal)))


@compiled
def point_harmonics(point: Vector, factors: Matrix, harmonics: Vector) -> None:
    """All Yₙₘ at one point, packed, to the degree of `factors`."""
    ratio = 1.0 / (point[0] ** 2 + point[1] ** 2 + point[2] ** 2)
    x, y, z = point[0] * ratio, point[1] * ratio, point[2] * ratio
    real, imaginary = np.sqrt(ratio), 0.0
    harmonics[0] = real
    for n in range(1, factors.shape[1]):
        a, b = factors[0, n], factors[1, n]
        new, last, before = np.uint64(n * n), np.uint64((n - 1) ** 2), np.uint64((n - 2) ** 2)
        one, two, degree = np.uint64(1), np.uint64(2), np.uint64(n)
        for m in range(degree - one):
            harmonics[new + m] = a[m] * z * harmonics[last + m] - b[m] * ratio * harmonics[before + m]
        for m in range(one, degree - one):
            harmonics[new + degree + m] = (
                a[m] * z * harmonics[last + degree - one + m] - b[m] * ratio * harmonics[before + degree - two + m]
            )
        harmonics[n * n + n - 1] = a[n - 1] * z * real
        if n > 1:
            harmonics[n * n + 2 * n - 1] = a[n - 1] * z * imaginary
        real, imaginary = a[n] * (x * real - y * imaginary), a[n] * (x * imaginary + y * real)
        harmonics[n * n + n], harmonics[n * n + 2 * n] = real, imaginary


@compiled
def _gradients(harmonics: Vector, weights: Matrix, axes: Matrix, rows: Matrix, past_first: Vector) -> None:
    """The derivatives of every Yₙₘ along the `axes`, from the harmonics of the next degree.

    Order 0 has no sine part, and its place holds the last cosine part: `past_first` is 0 and then ones, to mask it.
    """
    size, count, flat, row = rows.shape[1], weights.shape[1], weights.ravel(), rows.ravel()
    for n in range(count):
        c, s, v, w = n * n, n * n + n, (n + 1) ** 2, (n + 1) * (n + 2)
        up, level = weights[2, n, 0], weights[1, n, 0]
        x, y, z = up * harmonics[v + 1], up * harmonics[w + 1], level * harmonics[v]
        for k in range(len(axes)):
            rows[k, c] = -(axes[k, 0] * x + axes[k, 1] * y + axes[k, 2] * z)
        for m in range(1, n + 1 if n < WIDTH else 0):
            down, level, up = weights[0, n, m], weights[1, n, m], weights[2, n, m]
            v_down, w_down = down * harmonics[v + m - 1], down * harmonics[w + m - 1] * (m > 1)
            v_up, w_up = up * harmonics[v + m + 1], up * harmonics[w + m + 1]
            for k in range(len(axes)):
                x, y, z = axes[k, 0], axes[k, 1], axes[k, 2] * level
                rows[k, c + m] = x * (v_down - v_up) - y * (w_down + w_up) - z * harmonics[v + m]
                rows[k, s + m] = x * (w_down - w_up) + y * (v_down + v_up) - z * harmonics[w + m]
        for start in range(1, n + 1 if n >= WIDTH else 0, WIDTH):
            m = min(start, n + 1 - WIDTH)  # the last orders overlap those before them, so no loop has a remainder
            at = n * count + m
            lower, same, higher = load_at(flat, at), load_at(flat, at + count**2), load_at(flat, at + 2 * count**2)
            c_down = lower * load_at(harmonics, v + m - 1)
            s_down = lower * load_at(harmonics, w + m - 1) * load_at(past_first, min(m - 1, 1))
            c_up, s_up = higher * load_at(harmonics, v + m + 1), higher * load_at(harmonics, w + m + 1)
            c_same, s_same = same * load_at(harmonics, v + m), same * load_at(harmonics, w + m)
            cx, cy, sx, sy = c_down - c_up, s_down + s_up, s_down - s_up, c_down + c_up
            for k in range(len(axes)):
                ex, ey, ez = spread(axes[k, 0]), spread(axes[k, 1]), spread(axes[k, 2])
                store_at(row, k * size + c + m, ex * cx - ey * cy - ez * c_same)
                store_at(row, k * size + s + m, ex * sx + ey * sy - ez * s_same)


@compiled
def harmonic_rows(points: Vectors, factors: Matrix, rows: Matrix) -> None:
    for p in range(len(points)):
        point_harmonics(points[p], factors, rows[p])


@compiled
def gradient_rows(points: Vectors, axes: Matrices, factors: Matrix, weights: Matrix, rows: Matrices) -> None:
    """rows[p, k] = the derivatives of all Yₙₘ at points[p] along axes[p, k]."""
    harmonics, past_first = np.empty(factors.shape[1] ** 2), np.ones(WIDTH + 1)
    past_first[0] = 0.0
    for p in range(len(points)):
        point_harmonics(points[p], factors, harmonics)
        _gradients(harmonics, weights, axes[p], rows[p], past_first)


@compiled
def varying_gradient(points: Vectors, series: Matrix, factors: Matrix, weights: Matrix, sums: Vectors) -> None:
    """The gradient at each point of that point's own series."""
    harmonics = np.empty(factors.shape[1] ** 2)
    one, two = np.uint64(1), np.uint64(2)
    for p in range(len(points)):
        point_harmonics(points[p], factors, harmonics)
        own, x, y, z = series[p], 0.0, 0.0, 0.0
        for n in range(weights.shape[1]):
            lower, same, higher = weights[0, n], weights[1, n], weights[2, n]
            c, s = np.uint64(n * n), np.uint64(n * n + n)
            v, w = np.uint64((n + 1) ** 2), np.uint64((n + 1) * (n + 2))
            x -= higher[0] * own[c] * harmonics[v + one]
            y -= higher[0] * own[c] * harmonics[w + one]
            z -= same[0] * own[c] * harmonics[v]
            for m in range(one, np.uint64(n + 1)):
                # Order 0 has no sine part: its place holds the last cosine part.
                v_down, w_down = lower[m] * harmonics[v + m - one], lower[m] * harmonics[w + m - one] * (m >= two)
                v_up, w_up = higher[m] * harmonics[v + m + one], higher[m] * harmonics[w + m + one]
                x += own[c + m] * (v_down - v_up) + own[s + m] * (w_down - w_up)
                y += own[s + m] * (v_down + v_up) - own[c + m] * (w_down + w_up)
                z -= same[m] * (own[c + m] * harmonics[v + m] + own[s + m] * harmonics[w + m])
        sums[p, 0], sums[p, 1], sums[p, 2] = x, y, z
