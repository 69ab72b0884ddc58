"""Whether a terminal obeys escape codes, or would show them as text."""

import ctypes
import os
import sys
from typing import TextIO

_ENABLE_VIRTUAL_TERMINAL_PROCESSING = 0x4


def understands_escapes(terminal: TextIO) -> bool:
    """Ask a Windows console to obey escape codes, and try one: some consoles agree, and still print them."""
    if sys.platform != "win32":
        return os.environ.get("TERM") != "dumb"
    import msvcrt

    system = ctypes.windll.kernel32
    mode = ctypes.c_ulong()
    handle = ctypes.c_void_p(msvcrt.get_osfhandle(terminal.fileno()))

    def column_after(text: str) -> int:
        terminal.write(text)
        terminal.flush()
        screen = (ctypes.c_short * 11)()  # CONSOLE_SCREEN_BUFFER_INFO: size, cursor, and more
        system.GetConsoleScreenBufferInfo(handle, screen)
        return screen[2]

    if not system.GetConsoleMode(handle, ctypes.byref(mode)):
        return False
    if not system.SetConsoleMode(handle, mode.value | _ENABLE_VIRTUAL_TERMINAL_PROCESSING):
        return False
    if column_after("\r\x1b[m") == 0:
        return True
    column_after("\r   \r")
    system.SetConsoleMode(handle, mode.value)
    return False
