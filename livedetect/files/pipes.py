"""Audio that arrives through a pipe, such as standard input."""

import io
import shutil
import tempfile
from typing import IO


class Pipe:
    """This gives FFmpeg a pipe's bytes from the first, although some have been looked at."""

    def __init__(self, file: io.FileIO) -> None:
        self._file = file
        self.head = b""
        self.interrupted = False
        while len(self.head) < 12:
            more = file.read(4096)
            if not more:
                break
            self.head += more
        self._unread = self.head

    def read(self, size: int) -> bytes:
        if self._unread:
            data, self._unread = self._unread[:size], self._unread[size:]
            return data
        try:
            return b"" if self.interrupted else self._file.read(size)
        except KeyboardInterrupt:  # it cannot pass through FFmpeg, which would take it for the end
            self.interrupted = True
            return b""

    @property
    def needs_seeking(self) -> bool:
        """MP4 and CAF may keep their index at the end."""
        return self.head[4:8] in (b"ftyp", b"moov", b"mdat", b"wide", b"free") or self.head[:4] == b"caff"

    def spooled(self) -> IO[bytes]:
        copy = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        copy.write(self.head)
        shutil.copyfileobj(self._file, copy)
        copy.seek(0)
        return copy
