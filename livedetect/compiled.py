"""The compiler settings that every kernel shares.

numba's cache misses edits to callees in other files, so a kernel calls only kernels of its own file.
"""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any], fastmath: bool = True) -> Callable[..., Any]:
    """Compile without the interpreter's lock. Fast maths lets sums be vectorised, but cannot see NaN."""
    options: dict[str, Any] = {"nogil": True, "fastmath": fastmath, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder is writable: compile at each start instead
        return numba.njit(**options)(function)


def strict_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel with IEEE arithmetic, for input that may hold NaN or infinity."""
    return kernel(function, fastmath=False)
