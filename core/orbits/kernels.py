"""The Gauss–Jackson loop, for an orbit and for its variational equations.

An orbit's position is y + shift, where the shift is the exact double integral of all that is not smooth, so that y is
smooth enough for a multistep method. Accelerations are held multiplied by the square of the step.
"""

import numpy as np

from ..arrays import Matrices, Matrix, Vector
from ..harmonics.compiling import kernel
from ..harmonics.kernels import point_sums

_START_ITERATIONS = 12
# No fast-math here: reordered sums would lose the digits that the summed form keeps.
compiled = kernel()


@compiled
def _evaluate(node: int, y: Vector, model: tuple, work: Vector, point: Vector, f: Matrix) -> None:
    matrices, shift, small, terms, diagonal, radius, central, pulses = model
    matrix = matrices[node]
    if len(y) > 3:
        for i in range(3):
            for k in range(6):
                f[node, 6 * i + k] = matrix[i, 0] * y[k] + matrix[i, 1] * y[6 + k] + matrix[i, 2] * y[12 + k]
        return
    r0, r1, r2 = y[0] + shift[node, 0], y[1] + shift[node, 1], y[2] + shift[node, 2]
    for i in range(3):
        point[i] = (matrix[i, 0] * r0 + matrix[i, 1] * r1 + matrix[i, 2] * r2) / radius
    g0, g1, g2 = point_sums(point, terms, diagonal, work)
    square = r0 * r0 + r1 * r1 + r2 * r2
    pull = central / (square * np.sqrt(square))
    outwards = 3 * (r0 * pulses[node, 0] + r1 * pulses[node, 1] + r2 * pulses[node, 2]) / square
    for i in range(3):
        r = y[i] + shift[node, i]
        rest = matrix[0, i] * g0 + matrix[1, i] * g1 + matrix[2, i] * g2 + small[node, i]
        # A pulse puts a kink into the attraction, which the sums would miss by Euler and Maclaurin's first term.
        f[node, i] = rest + pull * (outwards * r - pulses[node, i]) / 12 - pull * r


@compiled
def _correct(node: int, predicted: Vector, y: Vector, model: tuple, f: Matrix) -> None:
    """The corrector moves an orbit by micrometres, so the central term's gradient stands in for an evaluation."""
    shift, central = model[1], model[6]
    square = along = 0.0
    for i in range(3):
        r = y[i] + shift[node, i]
        square += r * r
        along += r * (y[i] - predicted[i])
    pull = central / (square * np.sqrt(square))
    for i in range(3):
        f[node, i] += pull * (3 * along / square * (y[i] + shift[node, i]) - (y[i] - predicted[i]))


@compiled
def gauss_jackson(
    origin: int, start: Matrix, model: tuple, opening: Matrix, running: Matrix, sums: Matrices, f: Matrix
) -> None:
    """Integrate both ways from the node `origin`, where `start` holds y and the step times its rate.

    With 3 columns y is a position, and `model` holds the rotations to the Earth's frame, the shifts, the small
    accelerations, both tables of `order_runs` for the field's gradient without its central term, the radius, GM and
    the pulses times the step.
    With 18 it is the upper half of a transition matrix, and the first item of `model` holds the force gradients.
    `opening` has the position weights of each node of the central stencil, then the velocity weights of the middle one;
    `running` has predictor and corrector. `sums` receives the second sums and the first sums after each node.
    """
    count, width = f.shape
    half, back = opening.shape[1] // 2, running.shape[1]
    second, first = sums[0], sums[1]
    work, point = np.empty(2 * len(model[4])), np.empty(3)
    y, predicted = np.empty(width), np.empty(width)
    for _ in range(_START_ITERATIONS):
        for i in range(width):
            level = slope = 0.0
            for j in range(2 * half + 1):
                level += opening[half, j] * f[origin - half + j, i]
                slope += opening[-1, j] * f[origin - half + j, i]
            second[origin, i] = start[0, i] - level
            first[origin, i] = start[1, i] - slope + f[origin, i] / 2
            for j in range(1, half + 1):
                second[origin + j, i] = second[origin + j - 1, i] + first[origin + j - 1, i]
                first[origin + j, i] = first[origin + j - 1, i] + f[origin + j, i]
                first[origin - j, i] = first[origin - j + 1, i] - f[origin - j + 1, i]
                second[origin - j, i] = second[origin - j + 1, i] - first[origin - j, i]
        for k in range(2 * half + 1):
            for i in range(width):
                level = 0.0
                for j in range(2 * half + 1):
                    level += opening[k, j] * f[origin - half + j, i]
                y[i] = second[origin - half + k, i] + level
            _evaluate(origin - half + k, y, model, work, point, f)

    for way in (1, -1):
        for node in range(origin + way * (half + 1), count if way > 0 else -1, way):
            for i in range(width):
                if way > 0:
                    second[node, i] = second[node - 1, i] + first[node - 1, i]
                else:
                    first[node, i] = first[node + 1, i] - f[node + 1, i]
                    second[node, i] = second[node + 1, i] - first[node, i]
                level = 0.0
                for j in range(back):
                    level += running[0, j] * f[node - way * (back - j), i]
                predicted[i] = second[node, i] + level
            _evaluate(node, predicted, model, work, point, f)
            for i in range(width):
                level = 0.0
                for j in range(back):
                    level += running[1, j] * f[node - way * (back - 1 - j), i]
                y[i] = second[node, i] + level
            if width > 3:
                _evaluate(node, y, model, work, point, f)
            else:
                _correct(node, predicted, y, model, f)
            if way > 0:
                for i in range(width):
                    first[node, i] = first[node - 1, i] + f[node, i]
