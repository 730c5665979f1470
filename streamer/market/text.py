"""Opening a text file in the encodings that editors and spreadsheets save."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from streamer.model.errors import InputError, Source

_GZIP_MAGIC = b"\x1f\x8b"
_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def open_text(path: Path) -> Iterator[TextIO]:
    """Open a file, gzipped or not. Bytes that are not UTF-8 are kept as lone surrogates."""
    try:
        with path.open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(_GZIP_MAGIC) else file
            head = stream.peek(4)[:4]
            marked = (name for mark, name in _MARKED_ENCODINGS if head.startswith(mark))
            encoding = next(marked, "utf-8-sig")
            if encoding == "utf-8-sig" and (b"\0" in head or head == b"PK\3\4"):
                raise InputError("this is not a text file; save it as UTF-8 text", Source(path))
            with io.TextIOWrapper(stream, encoding, errors="surrogateescape") as text:
                yield text
    except (OSError, EOFError, zlib.error, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be read: {cause}", Source(path)) from error


def is_unicode(text: str) -> bool:
    """False if `open_text` met bytes here that it could not decode."""
    return text.isascii() or not any("\udc80" <= character <= "\udcff" for character in text)
