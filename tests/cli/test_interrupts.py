import signal
import sys
from contextlib import suppress

import pydantic
import pytest
import typer
from prefect.utilities.engine import capture_sigterm

from arcstack.cli.output import reporting_errors
from arcstack.cli.progress import showing_progress
from arcstack.flows import progress

STOPS = [signal.SIGINT, signal.SIGTERM]


class Interrupted(pydantic.BaseModel):
    stop: int

    @pydantic.model_serializer
    def interrupt(self):
        signal.raise_signal(self.stop)


class Enclosing(pydantic.BaseModel):
    inner: Interrupted

    @pydantic.model_serializer(mode="wrap")
    def enclose(self, serialize):
        return serialize(self)


def status_of(work):
    with pytest.raises(typer.Exit) as ended, reporting_errors(as_json=False, debug=False), showing_progress():
        work()
    return ended.value.exit_code


@pytest.mark.parametrize("stop", STOPS)
@pytest.mark.parametrize("is_nested", [False, True])
def test_a_stop_inside_pydantic_is_still_an_interrupt(stop, is_nested, capsys):
    def serialize_in_a_flow():
        model = Interrupted(stop=stop)
        with capture_sigterm():
            (Enclosing(inner=model) if is_nested else model).model_dump()

    assert status_of(serialize_in_a_flow) == 130
    assert "interrupted" in capsys.readouterr().err


@pytest.mark.parametrize("stop", STOPS)
def test_a_swallowed_stop_ends_the_run_at_its_next_step(stop):
    def swallow():
        with suppress(KeyboardInterrupt):
            signal.raise_signal(stop)
        progress.listener.get()("orbit", 1.0, 2.0)
        pytest.fail("the run went on")

    assert status_of(swallow) == 130


def test_a_stop_in_a_finaliser_counts_and_prints_no_traceback(monkeypatch):
    class Stopped:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    class Faulty:
        def __del__(self):
            raise ValueError

    reported = []
    monkeypatch.setattr(sys, "unraisablehook", lambda ignored: reported.append(ignored.exc_type))
    assert status_of(lambda: (Stopped(), Faulty())) == 130
    assert reported == [ValueError]


def test_an_error_after_another_signal_stays_an_error(capsys):
    def fail():
        signal.raise_signal(signal.SIGWINCH)
        raise OSError("no space left")

    before = signal.signal(signal.SIGWINCH, lambda number, frame: None)
    try:
        assert status_of(fail) == 1
    finally:
        signal.signal(signal.SIGWINCH, before)
    assert "no space left" in capsys.readouterr().err
