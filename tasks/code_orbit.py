"""Screen an arc's GPS tracking, which also gives its code orbit."""

from ..core.campaign.gps import CodeJob
from ..core.gps.screened import ScreenedTracking
from ..core.gps.screening import screen_tracking
from ..core.spacecraft.attitude import Attitude
from ..core.spacecraft.observed_attitude import ObservedAttitude
from ..core.store.gps import gps_residuals_record, platform_of, stored_tracking
from ..core.store.gps_products import stored_products
from ..core.store.instruments import stored_attitude
from ..core.store.orbits import orbit_record
from ..core.store.record import Record, summary
from ..core.store.store import Store
from ..core.store.values import value_record
from .job_task import job_task


@job_task
def code_orbit(store: Store, job: CodeJob) -> None:
    orientation, tracking = job.earth_orientation, stored_tracking(store, job)
    attitude = stored_attitude(store, job.attitude, orientation)
    platform = platform_of(job.mounting, attitude)
    screening = screen_tracking(tracking, stored_products(store, job), platform, orientation, job.settings)
    screened = screening.tracking
    store.save(
        job,
        orbit_record(screening.code_orbit.in_frame("terrestrial", orientation))
        | value_record("screened", screened)
        | value_record("receiver", next(iter(tracking.values())).receiver)
        | gps_residuals_record(screening.code_residuals, job.arc)
        | summary(
            antennas_known=screened.antennas_known,
            lost=screened.lost,
            gps_products=screened.quality,
            notes=list(screened.notes),
        )
        | _attitude_notes(job, attitude, screened),
    )


def _attitude_notes(job: CodeJob, attitude: Attitude, screened: ScreenedTracking) -> Record:
    if job.attitude is None or job.attitude.pieces is None:
        return Record()
    missing, beyond = len(screened.time), 0
    if isinstance(attitude, ObservedAttitude):
        choice = attitude.choose(screened.time, screened.position, screened.velocity)
        missing, beyond = int(choice.missing.sum()), int(choice.beyond_threshold.sum())
    note = f"nominal attitude at {missing} epochs that have none, and at {beyond} beyond the threshold"
    return summary(attitude={"missing": missing, "beyond_threshold": beyond}, notes=[note] if missing or beyond else [])
