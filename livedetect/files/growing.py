"""Audio and MIDI files that are whole after every write, so that a crash or a full disk loses nothing earlier."""

import struct
from collections.abc import Callable
from pathlib import Path

import numpy as np

LARGEST_RIFF = 0xFFFFFFFF  # bytes. A larger file becomes RF64, in the room that a JUNK chunk has kept
TICKS_A_SECOND = 1000
_FLOAT = 3  # WAV's code for the format
_TICKS_A_BEAT = 500  # at MIDI's usual 120 beats a minute
_END_OF_TRACK = b"\x00\xff\x2f\x00"


class GrowingFile:
    """A new file, with a head that depends on the size of what follows it, and perhaps a tail."""

    def __init__(self, path: Path, head: Callable[[int], bytes], tail: bytes = b"") -> None:
        self._file = path.open("xb", buffering=0)
        self._head = head
        self._tail = tail
        self._start = len(head(0))
        self.size = 0
        try:
            self.append(b"")
        except OSError:
            self.close()
            path.unlink()
            raise

    def append(self, data: bytes) -> None:
        """Add all of the data, or raise and leave the file as it was."""
        end = self._start + self.size
        try:
            self._write_at(end, data + self._tail)
        except OSError:
            self._file.truncate(end + len(self._tail))
            self._write_at(end, self._tail)
            raise
        self.size += len(data)
        self._write_at(0, self._head(self.size))

    def _write_at(self, position: int, data: bytes) -> None:
        self._file.seek(position)
        left = memoryview(data)
        while left:
            left = left[self._file.write(left) :]

    def fileno(self) -> int:
        return self._file.fileno()

    def close(self) -> None:
        self._file.close()


class GrowingWave(GrowingFile):
    """A WAV file of floats, which holds exactly what was heard."""

    def __init__(self, path: Path, rate: int, channels: int) -> None:
        self._frame_bytes = 4 * channels
        self._format = struct.pack("<HHIIHHH", _FLOAT, channels, rate, rate * self._frame_bytes, 4 * channels, 32, 0)
        super().__init__(path, self._wave_head)

    @property
    def frames(self) -> int:
        return self.size // self._frame_bytes

    def add(self, samples: np.ndarray) -> None:
        """Add samples of the shape (channels, frames)."""
        self.append(samples.T.astype("<f4").tobytes())

    def _wave_head(self, size: int) -> bytes:
        format_chunk = struct.pack("<4sI", b"fmt ", len(self._format)) + self._format
        total = 4 + 36 + len(format_chunk) + 8 + size
        if total < LARGEST_RIFF:
            start = struct.pack("<4sI4s4sI28x", b"RIFF", total, b"WAVE", b"JUNK", 28)
            return start + format_chunk + struct.pack("<4sI", b"data", size)
        sizes = total, size, size // self._frame_bytes
        start = struct.pack("<4si4s4sIQQQ4x", b"RF64", -1, b"WAVE", b"ds64", 28, *sizes)
        return start + format_chunk + struct.pack("<4si", b"data", -1)


class GrowingMidi(GrowingFile):
    """A standard MIDI file of one track, at 120 beats a minute."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, self._midi_head, _END_OF_TRACK)
        self._tick = 0

    def add(self, seconds: float, message: bytes) -> None:
        """Add a message at its time, or at the last one's if that is later."""
        tick = max(round(seconds * TICKS_A_SECOND), self._tick)
        self.append(_variable_length(tick - self._tick) + message)
        self._tick = tick

    @staticmethod
    def _midi_head(size: int) -> bytes:
        return struct.pack(">4sIHHH4sI", b"MThd", 6, 0, 1, _TICKS_A_BEAT, b"MTrk", size + len(_END_OF_TRACK))


def _variable_length(number: int) -> bytes:
    """Encode a number as MIDI does: seven bits a byte, with the top bit set in all but the last."""
    groups = [number & 0x7F]
    while number := number >> 7:
        groups.append(number & 0x7F | 0x80)
    return bytes(reversed(groups))
