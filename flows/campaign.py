"""The campaign flow: compute what the plan finds missing, round by round, then write the products."""

from collections.abc import Sequence
from typing import Any

from prefect import flow, get_run_logger
from prefect.states import Completed, Failed, State
from prefect.utilities.annotations import quote

from ..core.campaign.campaign_file import read_campaign
from ..core.campaign.plan import Plan
from ..core.campaign.settings import Campaign
from ..core.products.outcome import Outcome
from ..core.store.store import DamagedResultError, Store
from ..tasks.publish import publish
from . import progress
from .artifact_content import failure_label
from .artifacts import progress_artifact, show_outcome
from .engine import Engine


@flow(name="campaign", persist_result=False)
def campaign_flow(campaign_file: str) -> State[Outcome]:
    """The caller holds the output folder's lock, and gives the flow its Dask task runner."""
    return process(read_campaign(campaign_file))


def process(campaign: Campaign, failed_downloads: Sequence[str] = ()) -> State[Outcome]:
    """The body of a flow, and its final state."""
    with progress_artifact(campaign.name):
        plan, outcome = _complete(campaign)
    show_outcome(campaign.name, plan, outcome)
    reasons = [f"{failure_label(failure)}: {failure.reason}" for failure in outcome.failures]
    for reason in reasons:
        get_run_logger().error("%s", reason)
    reasons += [f"fetch: {reason}" for reason in failed_downloads]
    failed = f"{len(reasons)} failed{', among them' if len(reasons) > 1 else ':'} {reasons[0]}" if reasons else ""
    if not outcome.has_results:
        empty = f"The files hold no data from {campaign.start} to {campaign.end}."
        return Failed(message=f"Nothing usable came out. {failed or empty}", data=outcome)
    if failed:
        return Completed(name="PartlyFailed", message=failed, data=outcome)
    computed = ", ".join(f"{count['computed']} {stage}" for stage, count in outcome.stages.items() if count["computed"])
    return Completed(message=f"Computed {computed or 'nothing'}.", data=outcome)


def _complete(campaign: Campaign) -> tuple[Plan, Outcome]:
    store = Store(campaign.store)
    store.create()
    engine = Engine(store, store.ledger())
    while True:
        [plan] = engine.complete(campaign)
        progress.listener.get()("products", engine.work_done, engine.work_done)
        # Quoted, Prefect does not search these for futures, item by item.
        whole: Any = quote(campaign), quote(plan)
        try:
            return plan, Outcome.of(plan, engine.computed, publish(whole[0], whole[1], store))
        except DamagedResultError:
            if not engine.may_repair("products"):
                raise
