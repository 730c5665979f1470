"""Listening, admitting a client by its key, and running its session."""

import asyncio
import logging
import ssl
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from datetime import UTC, datetime
from http import HTTPStatus

from streamer.gateway.auth import KEY_ENDED, Grant, RefusedError
from streamer.gateway.fix.connection import FixConnection, OverlongError
from streamer.gateway.fix.dictionary import fix44
from streamer.gateway.fix.logon import logon_fault, refusal
from streamer.gateway.fix.messages import Inbound
from streamer.gateway.fix.requests import Requests
from streamer.gateway.fix.session import FixSession
from streamer.gateway.fix.tags import Tag
from streamer.gateway.stream.frames import Streams
from streamer.monitoring import cannot_listen

logger = logging.getLogger(__name__)

_LOGON_S = 10
_TIMER_S = 0.1


class Acceptor:
    """Each connection is a new session. `admit` gives a secret's grant, and its streams."""

    def __init__(self, admit: Callable[[str | None], tuple[Grant, Streams]]) -> None:
        self._admit_key = admit
        self._sessions: dict[asyncio.Task[None], FixSession | None] = {}  # None until a Logon

    @asynccontextmanager
    async def listen(
        self, address: tuple[str, int], tls: ssl.SSLContext | None
    ) -> AsyncIterator[tuple[str, int]]:
        fix44()  # read now, so that no client waits for it
        try:
            server = await asyncio.start_server(self._accept, *address, ssl=tls)
        except OSError as error:
            raise cannot_listen(address, error) from error
        try:
            yield server.sockets[0].getsockname()[:2]
        finally:
            server.close()
            for task, session in self._sessions.items():
                if session:
                    session.log_out("the gateway is shutting down")
                else:
                    task.cancel()
            await asyncio.gather(*self._sessions, return_exceptions=True)

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        task = asyncio.create_task(self._serve(FixConnection(reader, writer)))
        self._sessions[task] = None
        task.add_done_callback(self._sessions.pop)

    async def _serve(self, connection: FixConnection) -> None:
        incoming = connection.messages()
        try:
            async with asyncio.timeout(_LOGON_S):
                logon = await anext(incoming, None)
            if logon and (admitted := self._admit(logon, connection)):
                await self._converse(logon, *admitted, connection, incoming)
        except* (OSError, OverlongError):
            pass  # the client went away, or never logged on
        finally:
            await connection.close()

    def _admit(self, logon: Inbound, connection: FixConnection) -> tuple[Grant, Streams] | None:
        now = datetime.now(UTC)
        try:
            if fault := logon_fault(logon, now):
                raise RefusedError(HTTPStatus.BAD_REQUEST, fault)
            return self._admit_key(logon.get(Tag.PASSWORD))
        except RefusedError as error:
            logger.info("Refused the FIX logon of %.40r: %s", logon.get(Tag.SENDER_COMP_ID), error)
            connection.write(refusal(logon, str(error), now))
            return None

    async def _converse(
        self,
        logon: Inbound,
        grant: Grant,
        streams: Streams,
        connection: FixConnection,
        incoming: AsyncIterator[Inbound | None],
    ) -> None:
        session = FixSession(logon, connection.write)
        if task := asyncio.current_task():
            self._sessions[task] = session
        logger.info("FIX client %s logged on", session.client)
        try:
            async with asyncio.TaskGroup() as tasks:
                requests = Requests(streams, grant, tasks, session, connection.drain)
                reading = tasks.create_task(_read(incoming, connection, session, requests))
                while not (reading.done() or session.is_over):
                    await asyncio.wait([reading], timeout=_TIMER_S)
                    if grant.ended.is_set():
                        session.log_out(KEY_ENDED)
                    session.keep_time()
                reading.cancel()
                requests.end()
        finally:
            logger.info("FIX client %s left", session.client)


async def _read(
    incoming: AsyncIterator[Inbound | None],
    connection: FixConnection,
    session: FixSession,
    requests: Requests,
) -> None:
    has_warned = False
    try:
        async for message in incoming:
            if message:
                for request in session.receive(message):
                    await requests.answer(request)
                if session.is_over:
                    return
                await connection.drain()
            elif not has_warned:
                logger.warning("Ignoring garbled messages from FIX client %s", session.client)
                has_warned = True
    except OverlongError as error:
        session.log_out(str(error))
