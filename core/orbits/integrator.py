"""One pass of the integrator over a grid, for the orbit or for its state transition matrix."""

import numpy as np

from ..arrays import Matrices, Matrix, Vector, Vectors, norm, unit
from ..earth.constants import EARTH_RADIUS
from ..errors import EstimationError
from ..forces.drag import Drag
from ..harmonics import synthesis
from ..harmonics.kernels import order_runs
from ..harmonics.recursion import by_order, gradient_series
from .force_table import ForceTable
from .kernels import gauss_jackson
from .multistep import BACK, HALF, central_sum, position_weights, velocity_weights
from .trajectory import Trajectory

_CENTRAL = 2 * HALF + 1


def integrate(table: ForceTable, node: int, state: Vector, lines: Matrices, pulses: Vectors) -> Trajectory:
    """From the six numbers of `state` at `node`, both ways, with `lines` in the cells and `pulses` at the nodes."""
    step, field = table.grid.step, table.dynamics.gravitation.field
    shift, drift = _double_integral(lines, pulses, step, node)
    uneven = field.coefficients.copy()
    uneven[0] = 0.0
    model = (
        np.ascontiguousarray(table.surroundings.rotation.matrix),
        shift,
        table.smooth * step**2,
        *order_runs(*by_order(gradient_series(uneven) * (field.gm / field.radius**2 * step**2))),
        float(field.radius),
        float(field.gm * field.coefficients[0] * step**2),
        pulses * step,
    )
    position, velocity, gravitation = _run(node, state.reshape(2, 3), model, step)
    position += shift
    if not (above := norm(position) > 0.99 * EARTH_RADIUS).all():
        fallen = np.flatnonzero(~above)
        when = table.grid.time_of(fallen[np.abs(fallen - node).argmin()]).iso()[0][:19]
        raise EstimationError(f"the orbit meets the ground at {when}", "Check the initial state, the mass and the area")
    return Trajectory(table.grid, position, velocity + drift, gravitation, lines)


def force_gradient(table: ForceTable, position: Vectors, scales: dict[str, Vector]) -> Matrices:
    """By position, at the nodes: that of the field, and of the drag by height. `scales` has a value for each cell."""
    rotation = table.surroundings.rotation
    fixed = synthesis.gravity_gradient(table.dynamics.gravitation.field, rotation.to_terrestrial(position))
    gradient = rotation.matrix.transpose(0, 2, 1) @ fixed @ rotation.matrix
    for name, force in table.dynamics.surface.items():
        if isinstance(force, Drag):
            drag = (table.surface[name][:, 0] - table.surface[name][:, 1]) * np.reshape(scales.get(name, 1.0), (-1, 1))
            downwards = -unit(position) * force.decay_with_height(table.surroundings, position)[:, None]
            gradient[:-1] += drag[:, :, None] * downwards[:-1, None, :]
    return gradient


def transition_matrices(gradient: Matrices, step: float, node: int) -> Matrices:
    """The partials of the state at each node by the state at `node`."""
    unused = np.zeros((1, 3))
    model = (np.ascontiguousarray(gradient * step**2), unused, unused, unused, unused[0], 1.0, 1.0, unused)
    upper, lower, _ = _run(node, np.eye(6).reshape(2, 18), model, step)
    return np.hstack([upper, lower]).reshape(-1, 6, 6)


def _run(node: int, start: Matrix, model: tuple, step: float) -> tuple[Matrix, Matrix, Matrix]:
    level, slope = position_weights(-HALF, _CENTRAL), velocity_weights(-HALF, _CENTRAL)
    opening = np.array([*(position_weights(-k, _CENTRAL) for k in range(_CENTRAL)), slope])
    running = np.array([position_weights(-BACK, BACK), position_weights(1 - BACK, BACK)])
    f = np.zeros((len(model[0]), start.shape[1]))
    second, first = sums = np.zeros((2, *f.shape))
    gauss_jackson(int(node), start * [[1.0], [step]], model, opening, running, sums, f)
    return second + central_sum(f, level), (first - f / 2 + central_sum(f, slope)) / step, f / step**2


def _double_integral(lines: Matrices, pulses: Vectors, step: float, node: int) -> tuple[Vectors, Vectors]:
    """Displacement and velocity at the nodes, both zero at `node`."""
    drift = np.cumsum(np.vstack([np.zeros(3), step * lines[:, 0]]) + pulses, axis=0)
    drift -= drift[node]
    gain = step * drift[:-1] + step**2 * (lines[:, 0] / 2 - lines[:, 1] / 6)
    shift = np.cumsum(np.vstack([np.zeros(3), gain]), axis=0)
    return shift - shift[node], drift
