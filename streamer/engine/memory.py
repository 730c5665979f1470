"""Memory for a day's large arrays."""

import mmap
from contextlib import suppress
from math import prod
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


def mapped_zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Unlike numpy's, they begin with a cache line, and are freed without holding the GIL."""
    room = mmap.mmap(-1, max(1, prod(shape) * np.dtype(dtype).itemsize), mmap.MAP_PRIVATE)
    with suppress(AttributeError, OSError):  # only Linux has them
        room.madvise(mmap.MADV_HUGEPAGE)
    return np.ndarray(shape, dtype, room)
