"""Lets libsndfile read WAV files whose headers it would misread."""

import io
import os
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

UNKNOWN_SIZE = 0x7F000000  # from here up, a size was written before it was known
_PCM, _EXTENSIBLE = 1, 0xFFFE  # WAV's codes for its formats


class Repaired(io.FileIO):
    """This reads a file with a few bytes replaced. The file on the disk is never touched."""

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
    """Yield the name, the start of the content and the declared size of each chunk."""
    position = 12
    while True:
        file.seek(position)
        head = file.read(8)
        if len(head) < 8 or not all(32 <= byte < 127 for byte in head[:4]):
            return
        name, size = struct.unpack("<4sI", head)
        yield name, position + 8, size
        position += 8 + size + size % 2


def repaired(path: Path | int) -> Repaired:
    file = Repaired(path)
    file.patches = {}
    if not file.seekable():
        return file
    try:
        head = file.read(12)
        if head[:4] == b"BW64":
            file.patches[0] = b"RF64"
        elif head[:4] == b"RIFF" and head[8:] == b"WAVE":
            chunks = list(_chunks(file))
            _mend_wide_samples(file, {name: start for name, start, _ in reversed(chunks)})
            _mend_sizes(file, chunks, riff_size=struct.unpack("<I", head[4:8])[0])
        file.seek(0)
    except OSError:
        file.close()
        raise
    return file


def _mend_sizes(file: Repaired, chunks: list[tuple[bytes, int, int]], riff_size: int) -> None:
    """A recorder that died left the sizes that it wrote last, with more audio and no further chunk after them."""
    size = os.fstat(file.fileno()).st_size
    for index, (name, start, declared) in enumerate(chunks):
        is_followed = any(begin + length <= size for _, begin, length in chunks[index + 1 :])
        is_unclosed = riff_size + 8 != size or not declared
        is_cut_short = size - start < declared < UNKNOWN_SIZE  # that is reported, and not mended
        if name != b"data" or is_followed or is_cut_short or not is_unclosed:
            continue
        if not _tag_at(file, start + declared + declared % 2):
            file.patches[4] = struct.pack("<I", min(size - 8, 0xFFFFFFFF))
            file.patches[start - 4] = struct.pack("<I", min(size - start, 0xFFFFFFFF))


def _mend_wide_samples(file: Repaired, starts: dict[bytes, int]) -> None:
    """libsndfile misreads 24 bits in four bytes. They are read as 32, from whichever end holds them."""
    if b"fmt " not in starts or b"data" not in starts:
        return
    file.seek(starts[b"fmt "])
    layout = file.read(16)
    if len(layout) < 16:
        return
    code, channels, frame_bytes, bits = struct.unpack("<HH8xHH", layout)
    if code not in (_PCM, _EXTENSIBLE) or frame_bytes != 4 * channels or bits not in (24, 32):
        return
    has_24_bits = bits == 24 or (code == _EXTENSIBLE and file.read(4)[2:] == struct.pack("<H", 24))
    file.seek(starts[b"data"])
    first = file.read(1 << 20)
    file.low_bits = has_24_bits and any(first[::4]) and set(first[3::4]) <= {0, 0xFF}
    file.patches[starts[b"fmt "] + 14] = struct.pack("<H", 32)


def _tag_at(file: io.FileIO, position: int) -> bool:
    file.seek(position)
    return file.read(3) in (b"ID3", b"TAG")
