"""The campaign flow: compute what the plan finds missing, round by round, then write the products."""

from typing import Any

from prefect import flow, get_run_logger
from prefect.states import Completed, Failed, State
from prefect.utilities.annotations import quote

from ..core.campaign.campaign_file import read_campaign
from ..core.campaign.settings import Campaign
from ..core.products.outcome import Outcome
from ..core.store.store import DamagedResultError, Store
from ..tasks.publish import publish
from . import progress
from .engine import Engine


@flow(name="campaign", persist_result=False)
def campaign_flow(campaign_file: str) -> State[Outcome]:
    """The caller holds the output folder's lock, and gives the flow its Dask task runner."""
    outcome = _process(read_campaign(campaign_file))
    for failure in outcome.failures:
        get_run_logger().error("%s", " ".join(filter(None, (failure.satellite, failure.day, failure.reason))))
    if not outcome.has_results:
        return Failed(message="Nothing usable came out.", data=outcome)
    if outcome.failures:
        return Completed(name="PartlyFailed", message=f"{len(outcome.failures)} failed; see the log.", data=outcome)
    return Completed(data=outcome)


def _process(campaign: Campaign) -> Outcome:
    store = Store(campaign.store)
    store.create()
    engine = Engine(store, store.ledger())
    while True:
        [plan] = engine.complete(campaign)
        progress.listener.get()("products", engine.work_done, engine.work_done)
        # Quoted, Prefect does not search these for futures, item by item.
        whole: Any = quote(campaign), quote(plan)
        try:
            return Outcome.of(plan, engine.computed, publish(whole[0], whole[1], store))
        except DamagedResultError:
            if not engine.may_repair("products"):
                raise
