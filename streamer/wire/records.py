"""A run of records from one partition or file: one buffer, and where each value lies in it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamer.model.values import Integers

Bytes: TypeAlias = NDArray[np.uint8]


class Records(NamedTuple):
    """A null value, or one that was lost to corruption, has no length."""

    buffer: bytes
    offsets: Integers
    starts: Integers
    ends: Integers

    @classmethod
    def of(cls, values: Sequence[bytes], first_offset: int) -> "Records":
        lengths = np.array([len(value) for value in values], np.int64)
        ends = np.cumsum(lengths)
        offsets = np.arange(first_offset, first_offset + len(values))
        return cls(b"".join(values), offsets, ends - lengths, ends)

    def value(self, position: int) -> bytes:
        return self.buffer[self.starts[position] : self.ends[position]]

    def items(self) -> Iterator[tuple[int, bytes]]:
        """Each offset with its value. This makes Python objects, so it is not for ticks."""
        for position, offset in enumerate(self.offsets.tolist()):
            yield offset, self.value(position)
