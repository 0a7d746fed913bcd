from datetime import UTC, datetime, timedelta

import pytest

from arcstack.core.errors import CampaignError
from support.campaigns import SHARED_CLUSTER

pytestmark = SHARED_CLUSTER


@pytest.fixture
def schedule(runtime):
    # Imported late, as the product does: Prefect reads its settings on import.
    from arcstack.flows.schedule import Schedule

    return Schedule.of


def test_the_first_run_is_in_the_time_zone_asked_for(schedule):
    first = schedule("30 6 * * *", "Asia/Kolkata").next_due().astimezone(UTC)
    assert (first.hour, first.minute) == (1, 0)
    assert timedelta(minutes=-5) < first - datetime.now(UTC) <= timedelta(days=1)


@pytest.mark.parametrize(
    ("cron", "timezone", "message"),
    [
        ("daily", "UTC", "no cron expression"),
        ("", "UTC", "no cron expression"),
        ("0 0 6 * * *", "UTC", "no cron expression"),
        ("0 0 30 2 *", "UTC", "never due"),
        ("0 6 * * *", "Vienna", "no time zone"),
    ],
)
def test_a_wrong_schedule_is_refused(schedule, cron, timezone, message):
    with pytest.raises(CampaignError, match=message):
        schedule(cron, timezone)
