"""Vectors of float32 for the hottest loops. Loops that the compiler vectorises spend half their time on their ends.

They are LLVM's generic vectors, so they compile for any processor. Compiled code checks no index.
Each operation has a plain form too, in which a vector is an array of `LANES` numbers.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen
from numba.extending import lower_builtin, models, register_model, type_callable

from livedetect.core.kernels.compiled import intrinsic
from livedetect.core.kernels.interpreted import IS_INTERPRETED

_FEATURES = numba.config.CPU_FEATURES  # type: ignore[attr-defined]
_FEATURES = codegen.get_host_cpu_features() if _FEATURES is None else _FEATURES
LANES = 16 if "+avx512f" in _FEATURES else 8
_CACHE_LINE_BYTES = 64
_FLOAT_BYTES = 4
_FLOAT = ir.FloatType()
_INDEX = ir.IntType(32)
_VECTOR = ir.VectorType(_FLOAT, LANES)
_FAST = ("fast",)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__("vector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_vector = _VectorType()


def aligned_zeros(*shape: int) -> np.ndarray:
    """Return float32 zeros that begin on a cache line, so that no vector straddles two lines."""
    size = int(np.prod(shape))
    spare = np.zeros(size + _CACHE_LINE_BYTES // _FLOAT_BYTES, np.float32)
    start = -spare.ctypes.data % _CACHE_LINE_BYTES // _FLOAT_BYTES
    return spare[start : start + size].reshape(shape)


def _compiled_form_of(plain: Callable[..., Any]) -> Callable[[Any], Any]:
    """Return a decorator that makes an intrinsic, or puts `plain` in its place when kernels are interpreted."""
    return lambda definition: plain if IS_INTERPRETED else intrinsic(definition)


def _lanes(array: np.ndarray, index: int) -> np.ndarray:
    """Return a view of one vector in an array. It fails if the vector reaches past the array's end."""
    return array.reshape(-1)[index : index + LANES].reshape(LANES)


def _place(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())


def _builtin(builder: Any, name: str, returned: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(returned, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
    return builder.call(function, arguments, fastmath=_FAST)


def _is_flat(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


@_compiled_form_of(lambda array, index: _lanes(array, index).copy())
def load(typing: Any, array: Any, index: Any) -> Any:
    """Read a vector from an array. `index` counts through the whole array, as if it had one dimension."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_place(context, builder, signature, arguments), align=4)

    return (_vector(array, types.int64), generate) if _is_flat(array) else None


@_compiled_form_of(lambda array, index, vector: np.copyto(_lanes(array, index), vector))
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector into an array, where `load` would read it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _place(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    return (types.none(array, types.int64, _vector), generate) if _is_flat(array) else None


@_compiled_form_of(lambda value: np.full(LANES, value, np.float32))
def filled(typing: Any, value: Any) -> Any:
    """Return a vector with the same value in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), arguments[0], _INDEX(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))

    return _vector(types.float32), generate


@_compiled_form_of(np.sum)
def total(typing: Any, vector: Any) -> Any:
    """Return the sum of a vector's lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _builtin(builder, "vector.reduce.fadd", _FLOAT, _FLOAT(-0.0), arguments[0])

    return types.float32(_vector), generate


@_compiled_form_of(np.fmax)
def larger(typing: Any, first: Any, second: Any) -> Any:
    """Return the larger of two vectors' values in each lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _builtin(builder, "maxnum", _VECTOR, *arguments)

    return _vector(_vector, _vector), generate


def _define(operation: Callable[[Any, Any], Any], name: str) -> None:
    """Compile an operator on two vectors to the LLVM instruction of this name."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, name)(*arguments, flags=_FAST)

    lower_builtin(operation, _VectorType, _VectorType)(lower)
    type_callable(operation)(lambda context: lambda a, b: _vector if a == b == _vector else None)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
