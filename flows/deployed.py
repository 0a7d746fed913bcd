"""The flow that deployments run. Nobody prepares anything for it, so it takes the lock and finds a cluster itself."""

from datetime import UTC
from typing import Any

from prefect import flow, get_client, get_run_logger
from prefect.context import FlowRunContext
from prefect.runtime import deployment, flow_run
from prefect.states import Completed, Failed, State
from prefect_dask import DaskTaskRunner
from prefect_dask.client import PrefectDaskClient

from ..core.campaign.campaign_file import read_campaign
from ..core.campaign.models import CampaignModels
from ..core.campaign.settings import Campaign
from ..core.errors import ArcstackError
from ..core.store.forecast import forecast
from ..core.store.lock import sole_campaign_run
from ..core.store.store import Store
from ..tasks.fetch import fetch as fetch_task
from .artifacts import show_forecast
from .campaign import process
from .cluster import local_cluster, running_cluster
from .schedule import skip_overdue


class ClusterOnDemand(DaskTaskRunner):
    """The cluster that the run's parameters ask for, from its first task on. A run with nothing to do starts none."""

    @property
    def client(self) -> PrefectDaskClient:
        if self.address is None:
            scheduler, workers = (flow_run.parameters.get(name) for name in ("scheduler", "workers"))
            cluster = running_cluster(scheduler) if scheduler else local_cluster(workers, quiet=True)
            self.address = self._exit_stack.enter_context(cluster)
        return super().client


def _run_name() -> str:
    return f"{deployment.name or 'campaign'} {flow_run.scheduled_start_time.astimezone(UTC):%Y-%m-%d %H:%M}"


_RUNNER: Any = ClusterOnDemand()


@flow(name="campaign", flow_run_name=_run_name, task_runner=_RUNNER, persist_result=False)
def deployed_flow(
    campaign_file: str,
    fetch: bool = False,
    dry_run: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> State[Any]:
    """Compute what a campaign lacks, and write its products.

    Args:
        campaign_file: Its path on the worker. Each run reads it anew.
        fetch: First download what its [[fetch]] tables name.
        dry_run: Only show what would be computed, and why.
        workers: Size of the local cluster; by default one for each core.
        scheduler: Address of a running Dask scheduler, to use instead.
    """
    try:
        if dry_run:
            campaign = read_campaign(campaign_file)
            show_forecast(campaign.name, forecast(campaign, Store(campaign.store))[1])
            return Completed(name="Planned", message="Nothing was computed; the plan is among the artifacts.")
        _stand_in_for_overdue_runs()
        failed_downloads: Any = fetch_task(campaign_file, return_state=True).result() if fetch else []
        for reason in failed_downloads:
            get_run_logger().error("fetch: %s", reason)
        campaign = read_campaign(campaign_file)
        _check_models(campaign)
        with sole_campaign_run(campaign):
            return process(campaign, failed_downloads)
    except ArcstackError as error:
        get_run_logger().error("%s", error)
        return Failed(message=str(error))


def _stand_in_for_overdue_runs() -> None:
    context = FlowRunContext.get()
    if context and context.flow_run and context.flow_run.auto_scheduled and context.flow_run.deployment_id:
        with get_client(sync_client=True) as client:
            skip_overdue(client, context.flow_run.deployment_id, spare=0)


def _check_models(campaign: Campaign) -> None:
    for warning in CampaignModels(campaign.models).check(campaign.gravity.max_degree if campaign.gravity else 2):
        get_run_logger().warning("%s", warning)
