"""The compiler settings that every kernel shares."""

import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba

KERNEL_FOLDERS = ("spectrum", "decomposition", "tracking")


def kernel(function: Callable[..., Any], fastmath: bool = True) -> Callable[..., Any]:
    """Compile without the interpreter's lock. Fast maths lets sums be vectorised, but cannot see NaN.

    It may call only kernels of its own file: numba's cache misses edits to any other.
    """
    options: dict[str, Any] = {"nogil": True, "fastmath": fastmath, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder is writable: compile at each start instead
        return numba.njit(**options)(function)


def strict_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel with IEEE arithmetic, for input that may hold NaN or infinity."""
    return kernel(function, fastmath=False)


def linking_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that calls those of other files. It is cached under a name that changes with any of them."""
    function.__qualname__ += f"_{_fingerprint():08x}"
    return kernel(function)


@cache
def _fingerprint() -> int:
    paths = sorted(path for folder in KERNEL_FOLDERS for path in (Path(__file__).parent / folder).glob("*.py"))
    return zlib.crc32(b"".join(path.read_bytes() for path in paths))
