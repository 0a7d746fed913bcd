"""Ctrl-C and SIGTERM stop a command, whatever a library makes of the exception that they raise."""

import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

# Schedulers stop a job with SIGTERM, and scripts start one with SIGINT ignored. Both must act as Ctrl-C does.
_STOPS = (signal.SIGINT, signal.SIGTERM)


@contextmanager
def interruptible() -> Iterator[Callable[[], None]]:
    """An error that follows a stop is the interrupt: pydantic, for one, raises its own in its place.

    Gives a check to call now and then, which raises an interrupt again that was swallowed, as in a finaliser.
    """
    received: set[int] = set()

    def check() -> None:
        with suppress(BlockingIOError):
            received.update(os.read(heard, 4096))
        if not received.isdisjoint(_STOPS):
            raise KeyboardInterrupt

    def report(ignored: "sys.UnraisableHookArgs") -> None:
        if ignored.exc_type is not KeyboardInterrupt:
            usual_report(ignored)

    with ExitStack() as stack:
        usual_report, sys.unraisablehook = sys.unraisablehook, report
        stack.callback(setattr, sys, "unraisablehook", usual_report)
        # Python writes each signal's number to this pipe, also while Prefect has its own handler in place of ours.
        heard, told = os.pipe()
        for end in (heard, told):
            stack.callback(os.close, end)
            os.set_blocking(end, False)
        stack.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(told))
        for stop in _STOPS:
            stack.callback(signal.signal, stop, signal.signal(stop, signal.default_int_handler))
        try:
            yield check
        except Exception:
            check()
            raise
        check()
