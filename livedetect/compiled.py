"""The compiler settings that every kernel shares."""

import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.extending import register_jitable

KERNEL_FILES = ("buffers.py", "spans.py", "spectrum/*.py", "decomposition/*.py", "tracking/**/*.py", "engine/*.py")


def kernel(function: Callable[..., Any], fastmath: bool = True, inline: str = "never") -> Callable[..., Any]:
    """Compile without the interpreter's lock. Fast maths lets sums be vectorised, but cannot see NaN.

    It may call only kernels of its own file: numba's cache misses edits to any other.
    """
    options: dict[str, Any] = {"nogil": True, "fastmath": fastmath, "error_model": "numpy", "no_cfunc_wrapper": True}
    options["inline"] = inline
    try:
        dispatcher: Any = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder is writable: compile at each start instead
        dispatcher = numba.njit(**options)(function)
    # numba would compile it anew for each constant that another kernel passes.
    for_call = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: for_call(tuple(map(numba.types.unliteral, args)), kws)
    return dispatcher


def strict_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel with IEEE arithmetic, for input that may hold NaN or infinity."""
    return kernel(function, fastmath=False)


def linking_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that calls those of other files. It is cached under a name that changes with any of them."""
    function.__qualname__ += f"_{_fingerprint():08x}"
    return kernel(function)


def inlined_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A linking kernel that becomes part of its caller. Each level of calls compiles all that lies below it again."""
    function.__qualname__ += f"_{_fingerprint():08x}"
    return kernel(function, inline="always")


def composition(function: Callable[..., Any]) -> Callable[..., Any]:
    """Calls kernels in a row. It is interpreted when Python calls it, and compiled into any kernel that does."""
    return register_jitable(inline="always")(function)


def unchecked(kernel: Any, *example: Any) -> Callable[..., Any]:
    """The kernel for arguments of exactly these types. Checking nested named tuples takes longer than a small frame."""
    return kernel.compile(tuple(map(numba.typeof, example)))


@cache
def _fingerprint() -> int:
    paths = sorted(path for pattern in KERNEL_FILES for path in Path(__file__).parent.glob(pattern))
    return zlib.crc32(b"".join(path.read_bytes() for path in paths))
