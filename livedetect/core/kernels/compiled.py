"""The compiler settings that every kernel shares, and the means for kernels to use plain addresses.

An address that is an argument, unlike one that is compiled in, leaves a kernel fit for numba's cache.
"""

import atexit
import os
import shutil
import tempfile
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from livedetect.core.kernels.fingerprint import fingerprint
from livedetect.core.kernels.interpreted import IS_INTERPRETED, interpreted

_INT64 = ir.IntType(64)
intrinsic: Any = extending.intrinsic  # its callers leave out the first argument


def kernel(function: Callable[..., Any], fastmath: bool = True, inline: str = "never") -> Callable[..., Any]:
    """Compile a function to run without the interpreter's lock. Fast maths vectorises sums, but cannot see NaN."""
    if IS_INTERPRETED:
        return interpreted(function)
    options: dict[str, Any] = {"nogil": True, "fastmath": fastmath, "error_model": "numpy", "no_cfunc_wrapper": True}
    options["inline"] = inline
    dispatcher = _cached(numba.njit(cache=True, **options), function)
    # numba would compile it anew for each constant that another kernel passes.
    for_call = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: for_call(tuple(map(types.unliteral, args)), kws)
    return dispatcher


def strict_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a kernel with IEEE arithmetic, for input that may hold NaN or infinity."""
    return kernel(function, fastmath=False)


def inlined_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a kernel as part of its caller. That saves time, as each level of calls compiles all below it again."""
    return kernel(function, inline="always")


def composition(function: Callable[..., Any]) -> Callable[..., Any]:
    """Mark a function that calls kernels in a row. Python interprets it, and a kernel that calls it compiles it in."""
    if IS_INTERPRETED:
        return interpreted(function)
    return extending.register_jitable(inline="always")(function)


def unchecked(kernel: Any, *example: Any) -> Callable[..., Any]:
    """Return a kernel's compiled form for arguments of exactly the example's types, which it does not check.

    Checking nested named tuples takes longer than analysing a small frame.
    """
    if IS_INTERPRETED:
        return kernel
    return kernel.compile(tuple(map(numba.typeof, example)))


def c_function(signature: Any, function: Callable[..., Any]) -> Any:
    """Compile a function for C to call, at its `address`."""
    return _cached(numba.cfunc(signature, cache=True, error_model="numpy"), function)


def _cached(decorator: Callable[[Any], Any], function: Callable[..., Any]) -> Any:
    # numba sees edits only to the function's own file. Its name in the cache covers those to any file that it imports.
    function.__qualname__ = f"{function.__name__}_{fingerprint(function.__code__.co_filename):08x}"
    try:
        return decorator(function)
    except RuntimeError:  # no folder is writable, so this process and its helpers get one for as long as they run
        folder = os.environ["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(prefix="livedetect-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        numba.config.reload_config()
        return decorator(function)


@intrinsic
def call(typing: Any, address: Any, *kinds: Any) -> Any:
    """Call a C function of integers or pointers. If it returns an `int`, only the lower half counts."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given = zip(cgutils.unpack_tuple(builder, arguments[1]), kinds, strict=True)
        integers = [context.cast(builder, value, kind, types.int64) for value, kind in given]
        function = ir.FunctionType(_INT64, [_INT64] * len(integers)).as_pointer()
        return builder.call(builder.inttoptr(arguments[0], function), integers)

    return types.int64(types.int64, types.StarArgTuple.from_types(kinds)), generate


@intrinsic
def pointer(typing: Any, address: Any) -> Any:
    """Turn an address into the pointer that `numba.carray` takes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(types.voidptr))

    return types.voidptr(types.int64), generate


@intrinsic
def fence(typing: Any) -> Any:
    """No other core sees what is stored after this before it sees what was stored until now."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.fence("seq_cst")
        return context.get_dummy_value()

    return types.none(), generate
