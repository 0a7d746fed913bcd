import signal
from contextlib import suppress
from datetime import timedelta

import pytest
from prefect.states import Cancelled, Completed, Crashed, Failed, Running

from arcstack.cli.interrupts import interruptible
from arcstack.flows import dispatcher
from arcstack.flows.dispatcher import Dispatcher, _gives_way


@pytest.mark.parametrize(
    ("reported", "seconds_after_the_stop", "is_cancelled"),
    [(Running, -1, True), (Crashed, 1, True), (Failed, 1, True), (Failed, -1, False), (Completed, 1, False)],
)
def test_a_stopped_run_is_cancelled_unless_it_ended_by_itself(reported, seconds_after_the_stop, is_cancelled):
    stop = Cancelled()
    assert (
        _gives_way(reported(timestamp=stop.timestamp + timedelta(seconds=seconds_after_the_stop)), stop) == is_cancelled
    )


def test_a_swallowed_stop_ends_the_service_before_it_looks_again(monkeypatch):
    looks = []

    def swallow(self):
        assert not looks, "the service went on"
        looks.append(self)
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(Dispatcher, "_claim", swallow)
    monkeypatch.setattr(dispatcher, "_LOOK_EVERY", 0.0)
    with suppress(KeyboardInterrupt), interruptible() as check, pytest.raises(KeyboardInterrupt) as stopped:
        Dispatcher(None, None, print, lambda: None).work(check)
    assert stopped.type is KeyboardInterrupt
