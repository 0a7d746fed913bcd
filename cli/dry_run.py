"""`arcstack run --dry-run`."""

import os
from dataclasses import asdict
from datetime import timedelta
from pathlib import Path

from ..core.campaign.campaign_file import read_campaign
from ..core.campaign.plan import STAGES
from ..core.store.forecast import forecast
from ..core.store.store import Store
from .outcome import say_problems
from .output import print_json, say

_START_UP = 20.0  # seconds, of Prefect and Dask


def show_forecast(campaign_file: Path, workers: int | None, as_json: bool) -> None:
    campaign = read_campaign(campaign_file)
    store = Store(campaign.store)
    plan, work = forecast(campaign, store)
    workers = workers or os.cpu_count() or 1
    seconds = _START_UP * bool(work) + sum(one.seconds / min(workers, one.count) for one in work)
    size = sum(one.bytes for one in work)
    if as_json:
        stored = [job.stage for key, job in plan.done.items() if store.mark(key)]
        planned = {stage: sum(one.count for one in work if one.stage == stage) for stage in STAGES}
        print_json(
            {
                "stages": {
                    name: {"computed": 0, "reused": stored.count(name), "planned": planned[name]} for name in STAGES
                },
                "failed": [asdict(failure) for failure in plan.failures],
                "plan": [asdict(one) for one in work],
                "seconds": round(seconds),
                "bytes": round(size),
            }
        )
        return
    if work:
        for one in work:
            say(f"{one.reason}: {one.count} {one.stage}")
        say(f"Roughly {timedelta(seconds=round(seconds))} on {workers} workers, and {size / 1e6:.1f} MB of disk.")
    else:
        say("Nothing to compute.")
    say_problems(plan.failures, plan.warnings)
