"""When runs are due, and which of them are no longer worth making."""

from __future__ import annotations

import asyncio
from dataclasses import dataclass
from datetime import UTC, datetime
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.schedules import CronSchedule
from prefect.states import Cancelled

from ..core.errors import CampaignError

_CRON_REMEDY = 'Give minute, hour, day, month and weekday, in quotes: "30 6 * * *" is daily at 06:30'


@dataclass(frozen=True)
class Schedule:
    cron: CronSchedule
    first: datetime  # the next time that it is due

    @classmethod
    def of(cls, cron: str, timezone: str) -> Schedule:
        from prefect.server.schemas.schedules import CronSchedule as ServerSchedule

        try:
            CronSchedule(cron="@daily", timezone=timezone or "none")
        except ValueError:
            raise CampaignError(f"{timezone!r} is no time zone", "Name one as UTC or Europe/Vienna") from None
        try:
            # Prefect takes a sixth field for seconds, where other programs put them first.
            if len(cron.split()) > 5:
                raise ValueError
            schedule = CronSchedule(cron=cron, timezone=timezone)
        except ValueError:
            raise CampaignError(f"{cron!r} is no cron expression", _CRON_REMEDY) from None
        try:
            [first] = asyncio.run(ServerSchedule(cron=cron, timezone=timezone).get_dates(1))
        except ValueError:
            raise CampaignError(f"the cron expression {cron!r} is never due", _CRON_REMEDY) from None
        return cls(schedule, first)


def skip_overdue(client: SyncPrefectClient, deployment: UUID, spare: int) -> None:
    """Any run computes all that is missing, so none has to be made up for. Spares the newest, and those asked for."""
    due = client.get_scheduled_flow_runs_for_deployments([deployment], scheduled_before=datetime.now(UTC))
    overdue = [run for run in due if run.auto_scheduled]
    for run in overdue[: len(overdue) - spare]:
        client.set_flow_run_state(run.id, Cancelled(name="Skipped", message="Another run does its work."))
