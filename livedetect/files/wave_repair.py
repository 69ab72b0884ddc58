"""Lets libsndfile read WAV files whose headers it would misread."""

import io
import os
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

UNKNOWN_SIZE = 0x7F000000  # from here up, a size was written before it was known


class Repaired(io.FileIO):
    """A file read with a few bytes replaced. The file on the disk is never touched."""

    patches: dict[int, bytes]
    low_bits = False
    """Its 24-bit samples lie in the low bytes of 32, as ALSA writes them, and must be shifted up."""

    def readinto(self, buffer: Any) -> int:
        start = self.tell()
        count = super().readinto(buffer) or 0
        for position, patch in self.patches.items():
            first, last = max(position, start), min(position + len(patch), start + count)
            if first < last:
                memoryview(buffer)[first - start : last - start] = patch[first - position : last - position]
        return count


def _chunks(file: BinaryIO | io.FileIO) -> Iterator[tuple[bytes, int, int]]:
    """Name, start of the content and declared size of each chunk."""
    position = 12
    while file.seek(position) and len(head := file.read(8)) == 8 and all(32 <= byte < 127 for byte in head[:4]):
        name, size = struct.unpack("<4sI", head)
        yield name, position + 8, size
        position += 8 + size + size % 2


def repaired(path: Path | int) -> Repaired:
    file = Repaired(path)
    file.patches = {}
    if not file.seekable():
        return file
    try:
        head, size = file.read(12), os.fstat(file.fileno()).st_size
        if head[:4] == b"BW64":
            file.patches[0] = b"RF64"
        elif head[:4] == b"RIFF" and head[8:] == b"WAVE":
            chunks = list(_chunks(file))
            _mend_wide_samples(file, {name: start for name, start, _ in reversed(chunks)})
            # A recorder that died left the size it wrote last, with more audio and no further chunk after it.
            for index, (name, start, declared) in enumerate(chunks):
                followed = any(begin + length <= size for _, begin, length in chunks[index + 1 :])
                unclosed = struct.unpack("<I", head[4:8])[0] + 8 != size or not declared
                unclosed &= not size - start < declared < UNKNOWN_SIZE  # that one was cut short, and is reported
                if name == b"data" and not followed and unclosed and not _tag_at(file, start + declared + declared % 2):
                    file.patches[4] = struct.pack("<I", min(size - 8, 0xFFFFFFFF))
                    file.patches[start - 4] = struct.pack("<I", min(size - start, 0xFFFFFFFF))
        file.seek(0)
    except OSError:
        file.close()
        raise
    return file


def _mend_wide_samples(file: Repaired, starts: dict[bytes, int]) -> None:
    """libsndfile misreads 24 bits in four bytes. They are read as 32, from whichever end holds them."""
    if b"fmt " in starts and b"data" in starts and file.seek(starts[b"fmt "]) and len(layout := file.read(16)) == 16:
        code, channels, frame_bytes, bits = struct.unpack("<HH8xHH", layout)
        if code in (1, 0xFFFE) and frame_bytes == 4 * channels and bits in (24, 32):
            narrow = bits == 24 or (code != 1 and file.read(4)[2:] == b"\x18\0")
            file.seek(starts[b"data"])
            first = file.read(1 << 20)
            file.low_bits = narrow and any(first[::4]) and set(first[3::4]) <= {0, 0xFF}
            file.patches[starts[b"fmt "] + 14] = struct.pack("<H", 32)


def _tag_at(file: io.FileIO, position: int) -> bool:
    file.seek(position)
    return file.read(3) in (b"ID3", b"TAG")
