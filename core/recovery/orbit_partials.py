"""The partials of a fitted orbit by the gravity coefficients, from its variational equations."""

from collections.abc import Callable, Iterator

from ..arrays import Integers, Matrices, rotate
from ..earth.time import Time
from ..harmonics import packing, synthesis
from ..harmonics.field import GravityField
from ..orbits.sensitivity import Nodes, Sensitivity


def orbit_partials(
    sensitivity: Sensitivity, field: GravityField, places: Integers, time: Time, velocity: bool = False
) -> Iterator[Matrices]:
    """At consecutive runs of the ascending `time`, as [instant, 3 or 6, coefficient], in the celestial frame.

    The state at the arc's start is held fixed. Of `field`, only GM and the radius count.
    """
    return (block for _, block in sensitivity.by_accelerations(time, field_partials(field, places), velocity))


def field_partials(field: GravityField, places: Integers) -> Callable[[Nodes], Matrices]:
    """Of the celestial acceleration, as `Sensitivity` asks for them."""
    max_degree = int(packing.degrees_at(places)[-1])
    columns = slice(places[0], places[-1] + 1) if places[-1] - places[0] < len(places) else places

    def pull(nodes: Nodes) -> Matrices:
        points, axes = rotate(nodes.to_terrestrial, nodes.position), nodes.to_terrestrial.transpose(0, 2, 1)
        return synthesis.acceleration_partials(points, axes, max_degree, field.gm, field.radius)[:, :, columns]

    return pull
