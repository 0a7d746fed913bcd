import asyncio

import httpx
import pytest
from starlette.applications import Starlette
from starlette.responses import Response
from starlette.routing import Mount, Route

from arcstack.flows.busy_database import RepeatWhenBusy


def ask(errors, read, raises=False):
    """Posts a body in two parts to a server that is arranged like Prefect's, and first raises each of `errors`."""

    async def create(request):
        read.append(await request.body())
        if errors:
            raise errors.pop(0)
        return Response("created", 201)

    def answer_error(request, error):
        return Response(str(error), 503 if isinstance(error, TimeoutError) else 500)

    async def parts():
        yield b"one "
        yield b"run"

    async def post():
        api = Starlette(routes=[Route("/runs", create, methods=["POST"])], exception_handlers={Exception: answer_error})
        server = RepeatWhenBusy(Starlette(routes=[Mount("/api", api)]), pauses=(0, 0))
        async with httpx.AsyncClient(transport=httpx.ASGITransport(server, raise_app_exceptions=raises)) as client:
            return await client.post("http://127.0.0.1/api/runs", content=parts())

    answer = asyncio.run(post())
    return answer.status_code, answer.text


@pytest.mark.parametrize("refusals", [0, 1, 2])
def test_a_refused_request_is_repeated_whole_until_it_is_taken(refusals):
    read = []
    assert ask([TimeoutError("locked")] * refusals, read, raises=True) == (201, "created")
    assert read == [b"one run"] * (refusals + 1)


def test_a_refusal_that_lasts_reaches_the_caller():
    assert ask([TimeoutError(f"locked {n}") for n in (1, 2, 3, 4)], []) == (503, "locked 3")


def test_another_error_is_neither_repeated_nor_hidden():
    assert ask([ValueError("broken")], []) == (500, "broken")
    with pytest.raises(ValueError, match="broken"):
        ask([ValueError("broken")], [], raises=True)
