"""One run at a time in an output folder, and in a store."""

import fcntl
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..campaign.settings import Campaign
from ..errors import StoreError
from .lease import leased
from .location import is_remote


@contextmanager
def sole_campaign_run(campaign: Campaign) -> Iterator[None]:
    """Holds the output folder, and the store, which campaigns with other outputs may share."""
    with sole_run(campaign.output):
        if is_remote(campaign.store):
            with leased(campaign.store, holder=f"{socket.gethostname()}:{campaign.output.resolve()}"):
                yield
        else:
            with _locked(Path(campaign.store), ".", os.O_RDONLY):
                yield


@contextmanager
def sole_run(output: Path) -> Iterator[None]:
    """The system frees this lock when its process ends, however it ends, so a dead run is never in the way."""
    with _locked(output, ".lock", os.O_RDWR | os.O_CREAT):
        yield


@contextmanager
def _locked(folder: Path, name: str, flags: int) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(folder / name, flags, 0o666)
    except OSError as error:
        remedy = "Free some space or mend the permissions, or choose another `output`"
        raise StoreError(f"cannot be written ({error.strerror})", remedy, str(folder)) from error
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise StoreError("another run is working here", "Wait for it to end, then run again", str(folder)) from None
        except OSError:
            pass  # Some network file systems have no locks; results are named by content, so two runs agree.
        yield
    finally:
        os.close(descriptor)
