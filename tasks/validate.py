"""Check an orbit against ranges or range rates that it was not fitted to."""

from ..core.campaign.comparisons import ValidateJob
from ..core.errors import EstimationError
from ..core.laser import validation
from ..core.store.instruments import stored_attitude
from ..core.store.orbits import stored_orbit
from ..core.store.passes import pass_residuals_record, stored_passes
from ..core.store.record import summary
from ..core.store.store import Store
from .job_task import job_task


@job_task
def validate(store: Store, job: ValidateJob) -> None:
    orientation, arc = job.earth_orientation, job.arc
    attitude = stored_attitude(store, job.craft.attitude, orientation)
    (passes,) = stored_passes(store, {job.against: job.passes}, job.craft.spacecraft, attitude, orientation)
    orbit = stored_orbit(store, job.orbit, arc.start + -600.0, arc.end + 600.0)
    try:
        agreement = validation.validate(orbit, passes.observations(arc.start, arc.end), orientation)
    except EstimationError as error:
        # That no pass could be used says nothing against the orbit.
        store.save(job, summary(observations=0, notes=[error.cause]))
        return
    store.save(job, pass_residuals_record(job.against, agreement.residuals) | summary(notes=list(agreement.notes)))
