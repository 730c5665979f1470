"""States, checkpoints and ledger entries: JSON, with a format version and a checksum."""

from hashlib import sha256
from typing import Annotated, Generic, TypeVar

import msgspec

from streamer.model.checkpoint import Checkpoint
from streamer.model.errors import StateError
from streamer.model.ledger_entry import Entry
from streamer.model.portfolio import Portfolio
from streamer.model.state import State

FORMAT = 3  # a message has the lowest format whose readers would understand it

Body = TypeVar("Body")
Stored = TypeVar("Stored", State, Checkpoint, Entry)


class Envelope(msgspec.Struct, Generic[Body]):
    """`sha256` covers the bytes of `body` exactly as they stand in the message."""

    format: Annotated[int, msgspec.Meta(ge=1)]
    sha256: Annotated[str, msgspec.Meta(pattern="^[0-9a-f]{64}$")]
    body: Body


def digest(message: bytes) -> str:
    return sha256(message).hexdigest()


def encode_envelope(body: State | Checkpoint | Entry) -> bytes:
    encoded = msgspec.json.encode(body)
    return msgspec.json.encode(
        Envelope(_format_needed(body), digest(encoded), msgspec.Raw(encoded))
    )


def _format_needed(body: State | Checkpoint | Entry) -> int:
    if isinstance(body, Checkpoint):
        return 2 if body.shards > 1 else 1
    if isinstance(body, Entry):
        return _format_of(body.opened)
    least = 3 if body.other_exchanges else 2 if body.settlements else 1
    return max(least, _format_of(body.portfolio))


def _format_of(portfolio: Portfolio) -> int:
    converts = any(basket.conversions for basket in portfolio.baskets.values())
    return (
        3 if converts or portfolio.implied or portfolio.rebased else 2 if portfolio.derived else 1
    )


def decode_envelope(message: bytes, kind: type[Stored]) -> Stored:
    try:
        envelope = msgspec.json.decode(message, type=Envelope[msgspec.Raw])
        if envelope.format > FORMAT:
            raise StateError(f"it has format {envelope.format}, which needs a newer release")
        if sha256(envelope.body).hexdigest() != envelope.sha256:
            raise StateError("its checksum is wrong")
        return msgspec.json.decode(envelope.body, type=kind)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise StateError(f"it cannot be read: {error}") from error
