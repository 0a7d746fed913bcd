"""How a flow tells whoever started it how far it has got. A flow's parameters cannot carry a callback."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeAlias

Listener: TypeAlias = Callable[[str, float, float], None]  # what is being done, work done, work in all

listener: ContextVar[Listener] = ContextVar("listener", default=lambda doing, done, total: None)

# False on a temporary server, whose UI nobody will ever see.
has_audience: ContextVar[bool] = ContextVar("has_audience", default=True)
