"""What a run would compute, why, and at what cost. Nothing is written."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from ..campaign.coverage import ReadJob
from ..campaign.job import Job
from ..campaign.ledger import Ledger
from ..campaign.plan import STAGES, Plan, make_plan
from ..campaign.settings import Campaign
from .reading import read_into_pieces
from .store import Store

_OVERHEAD = 0.15  # seconds for each task
_GROUPS = ("models",)  # parts of a recipe whose members are named one by one


@dataclass(frozen=True)
class Work:
    stage: str
    reason: str
    count: int
    seconds: float  # on one core
    bytes: float


def full_plan(campaign: Campaign, store: Store, with_failures: bool = False) -> tuple[Plan, list[ReadJob]]:
    """With the new files, which are read into memory, since only their content tells which arcs they make."""
    stored, indexes = store.ledger(with_failures), {}
    reads = [job for job in make_plan(campaign, stored).missing if isinstance(job, ReadJob)]
    for read in reads:
        indexes[str(read.key)] = {"summary": read_into_pieces(read)[0].summary}
    return make_plan(campaign, Ledger(lambda key: indexes.get(key) or stored.mark(key), stored.look_up_failure)), reads


def forecast(campaign: Campaign, store: Store) -> tuple[Plan, list[Work]]:
    plan, reads = full_plan(campaign, store)
    groups: dict[tuple[str, str], list[Job]] = defaultdict(list)
    for job in [*reads, *plan.missing]:
        groups[job.stage, _reason(store, job)].append(job)
    work = [
        Work(*group, len(jobs), sum(job.cost.seconds + _OVERHEAD for job in jobs), sum(job.cost.bytes for job in jobs))
        for group, jobs in groups.items()
    ]
    return plan, sorted(work, key=lambda one: STAGES.index(one.stage))


def _reason(store: Store, job: Job) -> str:
    if isinstance(job, ReadJob):
        return "new file"
    marks = [mark for key in store.children(job.key.rpartition("/")[0]) if (mark := store.mark(key))]
    if not marks:
        return "new"
    now, before = _flat(job.recipe), _flat(max(marks, key=lambda mark: mark["written"])["recipe"])
    changed = sorted(name.replace("_", " ") for name in now | before if now.get(name) != before.get(name))
    return f"{', '.join(changed)} changed"


def _flat(recipe: dict[str, Any]) -> dict[str, Any]:
    flat = {name: value for name, value in recipe.items() if name not in _GROUPS}
    return flat | {name: value for group in _GROUPS for name, value in recipe.get(group, {}).items()}
