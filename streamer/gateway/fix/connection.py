"""One client's socket: its messages in, and an orderly end."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import ExitStack, suppress

from streamer.gateway.fix.framing import LONGEST_MESSAGE_BYTES, Framer
from streamer.gateway.fix.messages import Inbound

_READ_BYTES = 4096
_LINGER_S = 1


class OverlongError(Exception):
    pass


class FixConnection:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader = reader
        self._writer = writer

    async def messages(self) -> AsyncIterator[Inbound | None]:
        """None stands for garbled bytes. It ends when the client hangs up."""
        framer = Framer()
        while data := await self._reader.read(_READ_BYTES):
            for message in framer.feed(data):
                yield message
            if framer.bytes_since_message > LONGEST_MESSAGE_BYTES:
                raise OverlongError(f"{LONGEST_MESSAGE_BYTES} bytes came with no whole message")
            await asyncio.sleep(0)  # a flood of bytes must not starve other clients

    def write(self, data: bytes) -> None:
        if not self._writer.is_closing():
            self._writer.write(data)

    async def drain(self) -> None:
        """Wait while the client is behind with its reading."""
        await self._writer.drain()
        await asyncio.sleep(0)  # a long batch must not starve other clients

    async def close(self) -> None:
        """To close with bytes unread resets the connection, and may lose the client its Logout."""
        with suppress(OSError), ExitStack() as on_failure:
            on_failure.callback(self._writer.transport.abort)
            async with asyncio.timeout(_LINGER_S):
                if self._writer.can_write_eof() and not self._writer.is_closing():
                    self._writer.write_eof()
                    while await self._reader.read(LONGEST_MESSAGE_BYTES):
                        pass
                self._writer.close()
                await self._writer.wait_closed()
            on_failure.pop_all()
