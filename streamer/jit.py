"""The one place that says how kernels are compiled.

numba keys its cache on a kernel's own file. After changing a constant or a dtype that a kernel
imports from another file, run `make clean`.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. Kernels allocate nothing and release the GIL."""
    # Without numba's runtime, handing an array to a helper costs no atomic reference count.
    options: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy", "_nrt": False}
    return cast(Function, numba.njit(**options)(function))
