"""Running planned jobs as tasks, and keeping the ledger of what came of them."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from prefect.futures import PrefectFuture, as_completed

from ..core.campaign.job import Job
from ..core.campaign.ledger import Ledger
from ..core.campaign.plan import Plan, make_plan
from ..core.campaign.settings import Campaign
from ..core.errors import ArcstackError, StoreError
from ..core.store.store import DamagedResultError, Store
from ..tasks.job_task import Assignment
from ..tasks.registry import TASKS
from . import progress

_WORK_FOR_EACH_READ = 8  # until the files are read their arcs are not known; this guess keeps the time left plausible
_MOST_REPAIRS = 3  # for one job: more would mean that the disk spoils whatever is written


@dataclass
class Engine:
    store: Store
    ledger: Ledger
    computed: set[str] = field(default_factory=set)
    work_done: float = 0.0
    _repairs: Counter[str] = field(default_factory=Counter)

    def complete(self, *campaigns: Campaign) -> list[Plan]:
        """Compute all that campaigns of this store lack, and give their final plans. What they share is done once.

        Each round's results decide the next plans: which days the files hold, and which arcs there are to stack.
        """
        while True:
            plans = [make_plan(campaign, self.ledger) for campaign in campaigns]
            missing = {job.key: job for plan in plans for job in plan.missing}.values()
            if not missing:
                return plans
            work = sum(job.cost.seconds * (_WORK_FOR_EACH_READ if job.stage == "read" else 1) for job in missing)
            self.run(list({job.key: job for plan in plans for job in plan.ready}.values()), work)

    def run(self, jobs: list[Job], work_left: float) -> None:
        """Run jobs that wait for no other, side by side. `work_left` includes them and all that is to follow."""
        tell, total = progress.listener.get(), self.work_done + work_left
        doing = ", ".join(dict.fromkeys(job.stage for job in jobs))
        tell(doing, self.work_done, total)
        futures = {TASKS[type(job)].submit(Assignment(self.store, job)): job for job in jobs}
        for future in as_completed(list(futures)):
            self._settle(futures[future], future)
            self.work_done += futures[future].cost.seconds
            tell(doing, self.work_done, total)

    def may_repair(self, key: str) -> bool:
        """A damaged result's mark is gone, so planning afresh finds it missing."""
        self._repairs[key] += 1
        self.ledger.forget()
        return self._repairs[key] <= _MOST_REPAIRS

    def _settle(self, job: Job, future: PrefectFuture[Any]) -> None:
        try:
            error = future.result(raise_on_failure=False)
        except Exception as crash:
            error = crash
        if self.ledger.mark(job.key) is not None:
            self.computed.add(job.key)
            return
        if isinstance(error, DamagedResultError) and self.may_repair(job.key):
            return
        if isinstance(error, StoreError):
            raise error
        if error is None:
            remedy = "Put the output where the workers and this command see the same files"
            raise StoreError("a worker wrote a result that cannot be seen from here", remedy, self.store.url)
        reason = str(error) if isinstance(error, ArcstackError) else f"unexpected {type(error).__name__}: {error}"
        self.ledger.failures[job.key] = reason
        self.store.note_failure(job.key, reason)
