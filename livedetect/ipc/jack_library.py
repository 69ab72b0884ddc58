"""Chooses between JACK's library and PipeWire's. Each reaches only its own server, and a process can load only one."""

import ctypes.util
import os
import sys
import sysconfig
from pathlib import Path
from typing import Any

_loaded: dict[str, Path | None] = {}


def import_jack() -> Any:
    """Import JACK-Client, with the library of the server that is running. Raise OSError if there is no library."""
    if "jack" in sys.modules:
        return sys.modules["jack"]
    library = _pipewire_library()
    find_library = ctypes.util.find_library
    if library:  # JACK-Client takes no path, but asks this function as it is imported
        ctypes.util.find_library = lambda name: str(library) if name == "jack" else find_library(name)
    try:
        import jack
    finally:
        ctypes.util.find_library = find_library
    _loaded["library"] = library
    return jack


def needs_other_library() -> bool:
    """Tell whether a server has started or stopped since the import, so that only a new process can reach JACK."""
    return bool(_loaded) and _loaded["library"] != _pipewire_library()


def no_server_reason() -> str:
    if _pipewire_runs() and not _installed_pipewire_library() and "JACK_DEFAULT_SERVER" not in os.environ:
        return "no JACK server is running. To use PipeWire as one: sudo apt install pipewire-jack"
    return "no JACK server is running"


def _pipewire_library() -> Path | None:
    """Return PipeWire's library if it is the one to use. A JACK server that runs, or is named, comes first."""
    if "JACK_DEFAULT_SERVER" in os.environ or not _pipewire_runs() or _jack_runs():
        return None
    return _installed_pipewire_library()


def _installed_pipewire_library() -> Path | None:
    for folder in (f"/usr/lib/{sysconfig.get_config_var('MULTIARCH')}", "/usr/lib64", "/usr/lib"):
        library = Path(folder, "pipewire-0.3/jack/libjack.so.0")
        if library.exists():
            return library
    return None


def _pipewire_runs() -> bool:
    folder = os.environ.get("PIPEWIRE_RUNTIME_DIR", os.environ.get("XDG_RUNTIME_DIR"))
    if sys.platform != "linux" or not folder:
        return False
    return os.path.exists(Path(folder, os.environ.get("PIPEWIRE_REMOTE", "pipewire-0")))


def _jack_runs() -> bool:
    """Look for the socket of JACK 2's or JACK 1's default server among those in use. A dead one leaves its file."""
    if sys.platform != "linux":
        return False
    try:
        sockets = Path("/proc/net/unix").read_text(errors="replace")
    except OSError:
        return True
    return f"/jack_default_{os.getuid()}_0" in sockets or f"/jack-{os.getuid()}/default/jack_0" in sockets
