"""One run at a time on object storage, which has no locks.

The holder keeps rewriting a small object. A newcomer that sees it change is refused, and one that sees it stand still
takes it over. No clocks are compared.
"""

import json
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ..errors import StoreError
from .location import file_system, reaching

BEAT = 5.0  # seconds
_MISSED_BEATS = 6  # after which the holder counts as dead


@contextmanager
def leased(url: str, holder: str, beat: float = BEAT) -> Iterator[None]:
    """The caller makes sure that no living run is the same `holder`, so that one's lease is taken over at once."""
    files, root = file_system(url)
    path, stop = f"{root}/.lease", threading.Event()

    def renew(mode: str = "overwrite") -> None:
        files.pipe_file(path, json.dumps({"holder": holder, "beat": uuid.uuid4().hex}).encode(), mode=mode)

    def held() -> bytes | None:
        with suppress(FileNotFoundError):
            return bytes(files.cat_file(path))
        return None

    def keep() -> None:
        while not stop.wait(beat):
            with suppress(StoreError), reaching(url, "written"):
                renew()

    busy = StoreError("another run is working here", "Wait for it to end, then run again", url)
    with reaching(url, "written"):
        seen = held()
        if seen is not None and json.dumps(holder).encode() not in seen:
            for _ in range(_MISSED_BEATS):
                time.sleep(beat)
                if (now := held()) is None:
                    break
                if now != seen:
                    raise busy
        if seen is not None:
            files.rm_file(path)
        try:
            renew("create")
        except FileExistsError:
            raise busy from None

    keeper = threading.Thread(target=keep, daemon=True)
    keeper.start()
    try:
        yield
    finally:
        stop.set()
        keeper.join()
        with suppress(StoreError), reaching(url, "written"):
            files.rm_file(path)
