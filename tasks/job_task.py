"""What all tasks share: a name in the Prefect UI, a worker's threads and memory, and no cache but the store."""

from collections.abc import Callable
from typing import Any, TypeVar

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from threadpoolctl import threadpool_limits

from ..core.allocator import keep_freed_memory
from ..core.campaign.job import Job
from ..core.store.store import Store

AnyJob = TypeVar("AnyJob", bound=Job)


class Assignment:
    """A job and its store. No dataclass, because Prefect and Dask take those apart in search of futures."""

    def __init__(self, store: Store, job: Job, campaign: str = "") -> None:
        self.store, self.job, self.campaign = store, job, campaign

    @property
    def label(self) -> str:
        return f"{self.job.label} ({self.campaign})" if self.campaign else self.job.label


def job_task(work: Callable[[Store, AnyJob], None]) -> Task[Any, None]:
    def run(assignment: Any) -> None:
        # A worker is one core. Where several share a process the limit stays, since lifting it would race.
        threadpool_limits(1)
        keep_freed_memory()
        work(assignment.store, assignment.job)

    run.__qualname__ = work.__qualname__
    run_name: Any = _run_name  # Prefect's own type for it asks for more than a function has
    return task(name=work.__name__, task_run_name=run_name, cache_policy=NO_CACHE, persist_result=False)(run)


def _run_name(parameters: dict[str, Any]) -> str:
    return str(parameters["assignment"].label)
