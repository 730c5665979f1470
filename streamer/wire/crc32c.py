"""CRC-32C as a kernel, since a call from Python would cost more than a one-record batch."""

import numpy as np
from numpy.typing import NDArray

from streamer.jit import kernel
from streamer.wire.records import Bytes

_CASTAGNOLI_REVERSED = 0x82F63B78


def _tables() -> NDArray[np.uint32]:
    """Row n advances a byte's remainder past n more bytes, so that eight are taken at a time."""
    first = np.arange(256, dtype=np.uint32)
    for _ in range(8):
        first = (first >> 1) ^ ((first & 1) * np.uint32(_CASTAGNOLI_REVERSED))
    rows = [first]
    for _ in range(7):
        rows.append(first[rows[-1] & 0xFF] ^ (rows[-1] >> 8))
    return np.array(rows, np.uint32)


_TABLES = _tables()


@kernel
def crc32c(data: Bytes) -> int:
    crc = np.int64(0xFFFFFFFF)
    whole = len(data) // 8
    for word in range(whole):
        folded = np.int64(0)
        for lane in range(8):
            folded ^= _TABLES[7 - lane, (data[np.uint64(8 * word + lane)] ^ crc >> 8 * lane) & 0xFF]
        crc = folded
    for position in range(8 * whole, len(data)):
        crc = _TABLES[0, (data[position] ^ crc) & 0xFF] ^ crc >> 8
    return int(crc ^ 0xFFFFFFFF)
