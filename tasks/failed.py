"""Stand in the Prefect UI for a day that failed before it could have a task."""

from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.states import Failed, State


@task(name="failed", task_run_name="{label}", cache_policy=NO_CACHE, persist_result=False)
def failed(label: str, reason: str) -> State[Any]:
    return Failed(message=reason)
