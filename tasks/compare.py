"""Compare an orbit with the reference orbit, or with the next arc's."""

from ..core.campaign.comparisons import CompareJob
from ..core.errors import InputError
from ..core.orbits.comparison import compare_orbits
from ..core.orbits.parameters import DIRECTIONS
from ..core.store.orbits import residuals_record, stored_orbit
from ..core.store.positions import stored_positions
from ..core.store.record import Array, summary
from ..core.store.store import Store
from .job_task import job_task


@job_task
def compare(store: Store, job: CompareJob) -> None:
    reach = job.arc.reach
    orbit = stored_orbit(store, job.orbit, reach[0], reach[1])
    other = stored_positions(store, job.others, job.earth_orientation, reach)
    try:
        difference = compare_orbits(orbit, other, job.earth_orientation)
    except InputError:
        # Orbits that share no epoch are both still good.
        store.save(job, summary(epochs=0))
        return
    values = Array(difference.difference, ("difference_epoch", "direction"), "m")
    judged = summary(
        epochs=len(difference.time),
        mean=difference.mean.tolist(),
        rms=difference.rms.tolist(),
        rms_3d=difference.rms_3d,
    )
    store.save(job, residuals_record("difference", difference.time, values, DIRECTIONS) | judged)
