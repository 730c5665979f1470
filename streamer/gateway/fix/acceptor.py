"""Connections and logons. fixcore's own acceptor has no TLS, and cannot say why it refuses."""

import asyncio
import logging
import ssl
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime
from http import HTTPStatus

from fixcore.application import Application
from fixcore.log.base import Log
from fixcore.message import Message
from fixcore.session import Session, SessionID, SessionSettings
from fixcore.store.memory import MemoryStore
from fixcore.store.non_persistent import NonPersistentStore
from fixcore.transport.framer import MessageFramer

from streamer.gateway.auth import Grant, RefusedError
from streamer.gateway.fix.requests import Requests
from streamer.gateway.fix.tags import MsgType, Tag, build, is_sendable
from streamer.gateway.stream.frames import Streams
from streamer.monitoring import cannot_listen

logger = logging.getLogger(__name__)

_VERSION = "FIX.4.4"
_COMP_ID = "STREAMER"
_SETTINGS = {"ConnectionType": "acceptor", "UseDataDictionary": "Y", "DataDictionary": "FIX44.xml"}
_LOGON_S = 10
_LONGEST_MESSAGE_BYTES = 64 << 10


class Acceptor:
    """Each connection is a new session: old market data is never sent again."""

    def __init__(self, admit: Callable[[str | None], tuple[Grant, Streams]]) -> None:
        self._admit_key = admit
        self._connections: set[asyncio.Task[None]] = set()

    @asynccontextmanager
    async def listen(
        self, address: tuple[str, int], tls: ssl.SSLContext | None
    ) -> AsyncIterator[tuple[str, int]]:
        try:
            server = await asyncio.start_server(self._accept, *address, ssl=tls)
        except OSError as error:
            raise cannot_listen(address, error) from error
        try:
            yield server.sockets[0].getsockname()[:2]
        finally:
            server.close()
            for task in self._connections:
                task.cancel()
            await asyncio.gather(*self._connections, return_exceptions=True)

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        task = asyncio.create_task(self._serve(reader, writer))
        self._connections.add(task)
        task.add_done_callback(self._connections.discard)

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        incoming = _messages(reader)
        try:
            async with asyncio.timeout(_LOGON_S):
                first = await anext(incoming, b"")
            if allowed := self._admit(first, writer):
                await self._converse(first, incoming, writer, allowed)
        except* OSError:
            pass  # the client went away, or never spoke
        except* ValueError:  # not logged in full, since it may quote a logon
            logger.warning("Cut off a FIX client for a message that cannot be read")
        finally:
            writer.close()

    def _admit(self, first: bytes, writer: asyncio.StreamWriter) -> tuple[Grant, Streams] | None:
        try:
            logon = Message.decode(first)
        except ValueError:
            return None
        try:
            if fault := _fault(logon):
                raise RefusedError(HTTPStatus.BAD_REQUEST, fault)
            allowed = self._admit_key(logon.get(Tag.PASSWORD))
        except RefusedError as refusal:
            logger.info(
                "Refused the FIX logon of %.40r: %s", logon.get(Tag.SENDER_COMP_ID), refusal
            )
            writer.write(_logout(logon, str(refusal)))
            return None
        return allowed

    async def _converse(
        self,
        logon: bytes,
        incoming: AsyncIterator[bytes],
        writer: asyncio.StreamWriter,
        allowed: tuple[Grant, Streams],
    ) -> None:
        async def write(data: bytes) -> None:
            with suppress(OSError):  # the reading side ends the session
                if not writer.is_closing():
                    writer.write(data)
                    await writer.drain()

        async def hang_up() -> None:
            writer.close()

        async def send(message: Message) -> None:
            if session.is_logged_on:
                await session.send_app(message)

        inbox = _Inbox()
        session = _new_session(Message.decode(logon).get(Tag.SENDER_COMP_ID), inbox)
        await session.on_connect(write, hang_up)
        try:
            await session.on_data(logon)
            async with asyncio.TaskGroup() as tasks:
                requests = Requests(
                    allowed[1], allowed[0].series, tasks, send, writer.transport.abort
                )
                async for raw in incoming:
                    await session.on_data(raw)
                    while inbox.requests:
                        await requests.answer(inbox.requests.popleft())
                requests.end()
        finally:
            await session.on_disconnect()


class _Inbox(Application):
    def __init__(self) -> None:
        self.requests: deque[Message] = deque()

    def from_app(self, message: Message, session_id: SessionID) -> None:
        self.requests.append(message)

    def on_logon(self, session_id: SessionID) -> None:
        logger.info("FIX client %s logged on", session_id.target_comp_id)

    def on_logout(self, session_id: SessionID) -> None:
        logger.info("FIX client %s left", session_id.target_comp_id)


class _NoLog(Log):
    """A logon holds an API key, and the engine's events may quote a message."""

    def on_incoming(self, message: str) -> None: ...
    def on_outgoing(self, message: str) -> None: ...
    def on_event(self, text: str) -> None: ...


def _new_session(client: str, application: Application) -> Session:
    session_id, settings = SessionID(_VERSION, _COMP_ID, client), SessionSettings()
    settings.set_session(session_id, _SETTINGS)
    return Session(session_id, settings, application, NonPersistentStore(MemoryStore()), _NoLog())


async def _messages(reader: asyncio.StreamReader) -> AsyncIterator[bytes]:
    """It ends with the connection, or at a run of bytes too long to be a message."""
    framer, unframed_bytes = MessageFramer(_LONGEST_MESSAGE_BYTES), 0
    while unframed_bytes <= _LONGEST_MESSAGE_BYTES and (data := await reader.read(4096)):
        unframed_bytes += len(data)
        for message in framer.feed(data):
            unframed_bytes = 0
            yield message


def _fault(logon: Message) -> str | None:
    client = logon.get(Tag.SENDER_COMP_ID)
    rules = {
        "the first message must be a Logon": logon.msg_type == MsgType.LOGON,
        f"BeginString must be {_VERSION}": logon.get(Tag.BEGIN_STRING) == _VERSION,
        f"TargetCompID must be {_COMP_ID}": logon.get(Tag.TARGET_COMP_ID) == _COMP_ID,
        "SenderCompID must be printable text": client and is_sendable(client),
        "each connection starts at MsgSeqNum 1: set ResetOnLogon=Y": (
            logon.get(Tag.MSG_SEQ_NUM).lstrip("0") == "1"
        ),
    }
    return next((rule for rule, holds in rules.items() if not holds), None)


def _logout(logon: Message, cause: str) -> bytes:
    """Addressed as the client expects, or its engine would discard the reason."""
    fields = {
        Tag.BEGIN_STRING: logon.get(Tag.BEGIN_STRING),
        Tag.SENDER_COMP_ID: logon.get(Tag.TARGET_COMP_ID),
        Tag.TARGET_COMP_ID: logon.get(Tag.SENDER_COMP_ID),
        Tag.MSG_SEQ_NUM: "1",
        Tag.SENDING_TIME: f"{datetime.now(UTC):%Y%m%d-%H:%M:%S}",
        Tag.TEXT: cause,
    }
    return build(MsgType.LOGOUT, fields).encode()
