"""Finding messages in a stream of bytes, and passing over those that are garbled."""

import re
from collections.abc import Iterator

from streamer.gateway.fix.dictionary import fix44
from streamer.gateway.fix.messages import SOH, FixField, Inbound, trailer

LONGEST_MESSAGE_BYTES = 64 << 10

_START = b"8=FIX"
_HEAD = re.compile(rb"8=FIX[!-~]{0,10}\x019=([0-9]{1,12})\x01(?=35=)")
_LONGEST_HEAD_BYTES = 34
_TRAILER_BYTES = len(trailer(b""))
_NEXT_MESSAGE = re.compile(rb"\x0110=[0-9]{3}\x018=FIX")
_TAG = re.compile(r"-?[0-9]{1,9}")


class Framer:
    def __init__(self) -> None:
        self.bytes_since_message = 0
        self._buffer = b""

    def feed(self, data: bytes) -> Iterator[Inbound | None]:
        """None stands for garbled bytes. The search goes on within them, so nothing is lost."""
        self._buffer += data
        self.bytes_since_message += len(data)
        while (length := self._next_length()) is not None:
            if message := _parse(self._buffer[:length]):
                self._buffer = self._buffer[length:]
                self.bytes_since_message = len(self._buffer)
            else:
                self._skip()
            yield message

    def _next_length(self) -> int | None:
        """Zero if no message begins here, and None until that can be told."""
        if head := _HEAD.match(self._buffer):
            length = head.end() + int(head[1]) + _TRAILER_BYTES
            if length <= len(self._buffer):
                return length
            # A BodyLength that is too great must not hold up the messages after it.
            return 0 if _NEXT_MESSAGE.search(self._buffer) else None
        may_begin = _START.startswith(self._buffer[: len(_START)])
        return None if may_begin and len(self._buffer) < _LONGEST_HEAD_BYTES else 0

    def _skip(self) -> None:
        start = self._buffer.find(_START, 1)
        if start < 0:  # the last bytes may be the first of a message
            start = max(1, len(self._buffer) - len(_START) + 1)
        self._buffer = self._buffer[start:]


def _parse(frame: bytes) -> Inbound | None:
    if not frame.endswith(b"\x01" + trailer(frame[:-_TRAILER_BYTES])):
        return None
    text, start, fields = frame.decode("latin-1"), 0, list[FixField]()
    while start < len(text):
        end = text.index(SOH, start)
        tag, equals, content = text[start:end].partition("=")
        if not equals:  # the rest of the field before, for which validation will reject it
            fields[-1] = FixField(fields[-1].tag, fields[-1].text + SOH + tag)
        elif not _TAG.fullmatch(tag):
            return None
        else:
            if fix44().type_of(int(tag)) == "DATA":
                content = _data(text[end - len(content) : -_TRAILER_BYTES], fields[-1]) or content
            fields.append(FixField(int(tag), content))
            end = start + len(tag) + 1 + len(content)
        start = end + 1
    return Inbound(fields)


def _data(rest: str, before: FixField) -> str | None:
    """A data field may hold any byte, so the field before it gives its length."""
    if fix44().type_of(before.tag) == "LENGTH" and _TAG.fullmatch(before.text):
        length = int(before.text)
        if length > 0 and rest.startswith(SOH, length):
            return rest[:length]
    return None
