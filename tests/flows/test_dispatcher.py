from datetime import timedelta

import pytest
from prefect.states import Cancelled, Completed, Crashed, Failed, Running

from arcstack.flows.dispatcher import _gives_way


@pytest.mark.parametrize(
    ("reported", "seconds_after_the_stop", "is_cancelled"),
    [(Running, -1, True), (Crashed, 1, True), (Failed, 1, True), (Failed, -1, False), (Completed, 1, False)],
)
def test_a_stopped_run_is_cancelled_unless_it_ended_by_itself(reported, seconds_after_the_stop, is_cancelled):
    stop = Cancelled()
    assert (
        _gives_way(reported(timestamp=stop.timestamp + timedelta(seconds=seconds_after_the_stop)), stop) == is_cancelled
    )
