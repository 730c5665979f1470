"""FIX messages written and read with none of the gateway's code, and a client on a bare socket."""

import asyncio
import re
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta

from tests.support.process import PATIENCE_S

LOGON = "35=A|98=0|108=300"


def stamp(ahead_s=0):
    return f"{datetime.now(UTC) + timedelta(seconds=ahead_s):%Y%m%d-%H:%M:%S}"


def frame(body, version="FIX.4.4", length_error=0):
    head = f"8={version}|9={len(body) + 1 + length_error}|"
    message = f"{head}{body}|".replace("|", "\x01").encode("latin-1")
    return message + b"10=%03d\x01" % (sum(message) % 256)


def framed(number, fields, header=(), **framing):
    """`fields` begin with MsgType. `header` changes the usual one, and None takes a field out."""
    kind, *rest = fields.split("|", 1)
    usual = {49: "ME", 56: "STREAMER", 34: number, 52: stamp(), **dict(header)}
    chosen = [f"{tag}={content}" for tag, content in usual.items() if content is not None]
    return frame("|".join([kind, *chosen, *rest]), **framing)


def request(request_id, *symbols, kind=1, update=1, types="3578"):
    entries = "|".join(f"269={entry_type}" for entry_type in types)
    names = "|".join(f"55={symbol}" for symbol in symbols)
    groups = f"267={len(types)}|{entries}|146={len(symbols)}|{names}"
    return f"35=V|262={request_id}|263={kind}|264=0|265={update}|{groups}"


class Received:
    """A message from the gateway, with | for the delimiter."""

    def __init__(self, text):
        self._pairs = [field.split("=", 1) for field in text.rstrip("|").split("|")]

    def all(self, tag):
        return [content for number, content in self._pairs if int(number) == tag]

    def __getitem__(self, tags):
        """The one field with this tag, or with each of these."""
        if isinstance(tags, tuple):
            return tuple(self[tag] for tag in tags)
        (content,) = self.all(tag=tags)
        return content

    @property
    def body(self):
        framing = {"8", "9", "49", "56", "34", "52", "10"}
        return "|".join(f"{tag}={content}" for tag, content in self._pairs if tag not in framing)

    @property
    def levels(self):
        """By MDEntryType."""
        return dict(zip(self.all(269), map(float, self.all(270)), strict=True))

    @classmethod
    def check(cls, raw):
        """Its length and its checksum must be right."""
        text = raw.decode("latin-1").replace("\x01", "|")
        version, body = re.fullmatch(r"(?s)8=(.*?)\|9=\d+\|(.*)\|10=\d+\|", text).groups()
        assert frame(body, version) == raw
        return cls(text)


class BareClient:
    def __init__(self, reader, writer):
        self.reader, self.writer, self._number = reader, writer, 0

    def send(self, fields):
        self._number += 1
        self.writer.write(framed(self._number, fields))

    async def ask(self, fields):
        self.send(fields)
        return await self.next()

    async def next(self):
        async with asyncio.timeout(PATIENCE_S):
            raw = await self.reader.readuntil(b"\x0110=")
            return Received.check(raw + await self.reader.readexactly(4))

    async def rest(self):
        """All that comes until the gateway hangs up."""
        async with asyncio.timeout(PATIENCE_S):
            return await self.reader.read()


@asynccontextmanager
async def bare_client(address, logon=LOGON, **options):
    reader, writer = await asyncio.open_connection(*address, **options)
    try:
        client = BareClient(reader, writer)
        if logon:
            assert (await client.ask(logon))[35] == "A"
        yield client
    finally:
        writer.close()
