"""Add up one satellite's normal equations of a month."""

from ..core.campaign.gravity import StackJob
from ..core.estimation import normals
from ..core.store.gravity import NORMALS, normals_from, normals_record
from ..core.store.record import summary
from ..core.store.store import Store
from .job_task import job_task


@job_task
def stack(store: Store, job: StackJob) -> None:
    total = normals.stack((normals_from(store.read(key, only=NORMALS)) for key in job.normals), overwrite=True)
    store.save(job, normals_record(total) | summary(arcs=len(job.normals)))
