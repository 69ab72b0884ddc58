"""Runs kernels as plain Python when NUMBA_DISABLE_JIT=1 is set, so that a debugger can step through them."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numba
import numpy as np

IS_INTERPRETED = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a kernel so that it meets numba's rules: a record's fields are attributes, and arithmetic never warns."""

    @wraps(function)
    def run(*arguments: Any, **keywords: Any) -> Any:
        named = {name: _with_records(value) for name, value in keywords.items()}
        with np.errstate(all="ignore"):
            return function(*_with_records(arguments), **named)

    return run


def _with_records(value: Any) -> Any:
    """Return the value with each structured array in it viewed as records. The views share the arrays' memory."""
    if isinstance(value, tuple):
        members = [_with_records(member) for member in value]
        return value._make(members) if hasattr(value, "_make") else tuple(members)
    if isinstance(value, np.ndarray | np.void) and value.dtype.type is np.void:
        return value.view(np.dtype((np.record, value.dtype)))
    return value
