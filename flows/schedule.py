"""When runs are due, and which of them are no longer worth making."""

from __future__ import annotations

import asyncio
from dataclasses import dataclass
from datetime import UTC, datetime
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.schedules import CronSchedule
from prefect.server.schemas.schedules import CronSchedule as ServerSchedule
from prefect.states import Cancelled

from ..core.errors import CampaignError

_CRON_REMEDY = 'Give minute, hour, day, month and weekday, in quotes: "30 6 * * *" is daily at 06:30'


@dataclass(frozen=True)
class Schedule:
    cron: CronSchedule

    @classmethod
    def of(cls, cron: str, timezone: str) -> Schedule:
        try:
            CronSchedule(cron="@daily", timezone=timezone or "none")
        except ValueError:
            raise CampaignError(f"{timezone!r} is no time zone", "Name one as UTC or Europe/Vienna") from None
        try:
            # Prefect takes a sixth field for seconds, where other programs put them first.
            if len(cron.split()) > 5:
                raise ValueError
            schedule = cls(CronSchedule(cron=cron, timezone=timezone))
        except ValueError:
            raise CampaignError(f"{cron!r} is no cron expression", _CRON_REMEDY) from None
        try:
            schedule.next_due()
        except ValueError:
            raise CampaignError(f"the cron expression {cron!r} is never due", _CRON_REMEDY) from None
        return schedule

    def next_due(self) -> datetime:
        return asyncio.run(ServerSchedule(cron=self.cron.cron, timezone=self.cron.timezone).get_dates(1))[0]


def skip_overdue(client: SyncPrefectClient, deployment: UUID, spare: int) -> None:
    """Any run computes all that is missing, so none has to be made up for. Spares the newest, and those asked for."""
    due = client.get_scheduled_flow_runs_for_deployments([deployment], scheduled_before=datetime.now(UTC))
    overdue = [run for run in due if run.auto_scheduled]
    for run in overdue[: len(overdue) - spare]:
        client.set_flow_run_state(run.id, Cancelled(name="Skipped", message="Another run does its work."))
