"""Running asynchronous work as a command."""

import asyncio
import signal
from collections.abc import Coroutine

import uvloop

from streamer.model.errors import StreamerError


def run_until_signalled(work: Coroutine[None, None, None]) -> None:
    """SIGINT or SIGTERM cancels the work, and comes out as KeyboardInterrupt."""

    async def supervise() -> None:
        task = asyncio.ensure_future(work)
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, task.cancel)
        await task

    try:
        uvloop.run(supervise())
    except asyncio.CancelledError:
        raise KeyboardInterrupt from None
    except ExceptionGroup as group:
        first: BaseException = group
        while isinstance(first, ExceptionGroup):
            first = first.exceptions[0]
        if isinstance(first, StreamerError | BrokenPipeError):
            raise first from None
        raise
