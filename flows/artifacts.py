"""What a run shows in the Prefect UI beside its tasks. None of it is sent to a temporary server, or can fail a run."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from uuid import UUID

import httpx
from prefect import get_run_logger
from prefect.artifacts import (
    create_markdown_artifact,
    create_progress_artifact,
    create_table_artifact,
    update_progress_artifact,
)
from prefect.exceptions import PrefectException

from ..core.campaign.plan import Plan
from ..core.products.outcome import Outcome
from ..core.store.forecast import Work
from ..tasks.failed import failed
from . import progress
from .artifact_content import arc_table, artifact_key, failure_label, forecast_summary, solution_summary

_UPDATE_EVERY = 10.0  # seconds
_MOST_FAILED_TASKS = 50


@contextmanager
def progress_artifact(campaign: str) -> Iterator[None]:
    """Follows what the flow tells its listener, who goes on hearing it."""
    artifact = None
    if progress.has_audience.get():
        with _dispensable():
            artifact = create_progress_artifact(0.0, artifact_key(campaign, "progress"), "planning")
    if not isinstance(artifact, UUID):
        yield
        return
    tell, last = progress.listener.get(), time.monotonic()

    def listen(doing: str, done: float, total: float) -> None:
        nonlocal last
        tell(doing, done, total)
        if total and time.monotonic() - last >= _UPDATE_EVERY:
            with _dispensable():
                update_progress_artifact(artifact, min(99, round(100 * done / total)), doing)
            last = time.monotonic()

    token = progress.listener.set(listen)
    try:
        yield
    finally:
        progress.listener.reset(token)
    with _dispensable():
        update_progress_artifact(artifact, 100, "finished")


def show_outcome(campaign: str, plan: Plan, outcome: Outcome) -> None:
    if not progress.has_audience.get():
        return
    of_tasks = {step.failure for step in plan.steps if step.job}
    for failure in [one for one in plan.failures if one not in of_tasks][-_MOST_FAILED_TASKS:]:
        failed(f"{failure_label(failure)} ({campaign})", failure.reason, return_state=True)
    rows, overview = arc_table(plan)
    with _dispensable():
        create_table_artifact(rows, artifact_key(campaign, "arcs"), overview)
        summary = solution_summary(outcome)
        create_markdown_artifact(summary, artifact_key(campaign, "solution"), "The solution, and what was computed")


def show_forecast(campaign: str, work: Sequence[Work]) -> None:
    with _dispensable():
        create_markdown_artifact(forecast_summary(work), artifact_key(campaign, "plan"), "What is to compute, and why")


@contextmanager
def _dispensable() -> Iterator[None]:
    try:
        yield
    except (httpx.HTTPError, PrefectException) as error:
        get_run_logger().warning("An artifact was not recorded: %s", error)
