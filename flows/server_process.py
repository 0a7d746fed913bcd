"""A Prefect server's process. It ends when its standard input closes, so it cannot outlive whoever started it."""

import os
import shutil
import signal
import socket
import sys
import threading
import time

from ..core.allocator import collect_rarely
from .busy_database import RepeatWhenBusy

_GRACE = 15  # seconds for a lasting server to write what it holds


def _end_with_parent(home: str, is_lasting: bool) -> None:
    os.read(sys.stdin.fileno(), 1)
    if is_lasting:
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(_GRACE)
    else:
        shutil.rmtree(home, ignore_errors=True)
    os._exit(0)


def main(descriptor: int, home: str, is_lasting: bool = False) -> None:
    threading.Thread(target=_end_with_parent, args=(home, is_lasting), daemon=True).start()
    collect_rarely()

    import uvicorn
    from prefect.server.api import collections
    from prefect.server.api.server import create_app

    # Some pages of the UI make the server download lists of integrations. With no address it takes its own copies.
    views = getattr(collections, "KNOWN_VIEWS", {})
    views.update(dict.fromkeys(views, ""))

    # Nobody will look at a temporary server, so it does without the services that record tasks and events.
    app = create_app(ephemeral=not is_lasting, webserver_only=not is_lasting)
    served = RepeatWhenBusy(app) if is_lasting else app
    config = uvicorn.Config(served, log_level="error", timeout_keep_alive=600, timeout_graceful_shutdown=3)
    uvicorn.Server(config).run(sockets=[socket.socket(fileno=descriptor)])


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2], is_lasting=sys.argv[3:] == ["lasting"])
