"""Repeating the requests that a Prefect server refuses because its database is busy.

SQLite refuses at once, whatever its timeout, a transaction that has read and then wants to write beside another one.
Prefect rolls it back and answers 503. Its Python client then asks again; a plain HTTP caller is left with the error.
"""

import asyncio
from collections.abc import Awaitable, Callable, MutableMapping, Sequence
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any

Message = MutableMapping[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]

_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8, *[1.0] * 10)  # seconds; well within the minute that Prefect's client waits


@dataclass(frozen=True)
class RepeatWhenBusy:
    """ASGI middleware. The answer after the last pause goes out, whatever it is."""

    app: Callable[[Message, Receive, Send], Awaitable[None]]
    pauses: Sequence[float] = _PAUSES

    async def __call__(self, scope: Message, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        received: list[Message] = []
        for pause in self.pauses:
            # Routing writes into the scope, so each try gets its own.
            if not await self._is_refused(dict(scope), _from_the_start(received, receive), send):
                return
            await asyncio.sleep(pause)
        await self.app(scope, _from_the_start(received, receive), send)

    async def _is_refused(self, scope: Message, receive: Receive, send: Send) -> bool:
        refused = False

        async def send_unless_refused(message: Message) -> None:
            nonlocal refused
            refused = refused or message.get("status") == HTTPStatus.SERVICE_UNAVAILABLE
            if not refused:
                await send(message)

        try:
            await self.app(scope, receive, send_unless_refused)
        except Exception:
            if not refused:  # Starlette raises the database's error again after it has answered
                raise
        return refused


def _from_the_start(received: list[Message], receive: Receive) -> Receive:
    """Gives what earlier tries have read of the request, then the rest, which it adds to `received`."""
    earlier = iter(received.copy())

    async def next_part() -> Message:
        if (message := next(earlier, None)) is None:
            received.append(message := await receive())
        return message

    return next_part
