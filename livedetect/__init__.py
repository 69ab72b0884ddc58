"""Live detection of overlapping sounds. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from livedetect.core.errors import UserError
    from livedetect.core.events import Event
    from livedetect.dictionary import Dictionary
    from livedetect.engine.detector import Detector
    from livedetect.learning.command import learn

__all__ = ["Detector", "Dictionary", "Event", "UserError", "learn"]

# Imported on first use, so that `livedetect --help` does not wait for numba.
_MODULES = {
    "Detector": "engine.detector",
    "Dictionary": "dictionary",
    "Event": "core.events",
    "UserError": "core.errors",
    "learn": "learning.command",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'livedetect' has no attribute {name!r}")
    return getattr(import_module(f"livedetect.{_MODULES[name]}"), name)
