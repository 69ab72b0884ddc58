"""How long a file says that it is, where the decoders do not tell."""

import re
import struct
from typing import Any

from livedetect.files.wave_repair import UNKNOWN_SIZE

_MPEG_RATES = (44100, 48000, 32000, 0)


def after_tag(file: Any) -> bytes:
    """The first bytes, past an ID3 tag. The file is left at its start."""
    head = file.read(64)
    if head[:3] == b"ID3" and len(head) >= 10:
        file.seek(10 + sum((byte & 127) << shift for byte, shift in zip(head[6:10], (21, 14, 7, 0), strict=True)))
        head = file.read(64)
    file.seek(0)
    return head


def mp3_seconds(head: bytes) -> float:
    """From the Xing header, or 0 if there is none."""
    found = re.search(rb"(?:Xing|Info)\0\0\0[\x01\x03\x05\x07\x09\x0b\x0d\x0f](....)", head, re.DOTALL)
    if not found or head[0] != 0xFF or not (rate := _MPEG_RATES[head[2] >> 2 & 3]):
        return 0
    # MPEG 2 halves both the rate and the frame; 2.5 halves the rate again.
    return struct.unpack(">I", found[1])[0] * 1152 / rate * (1 if head[1] & 0x10 else 2)


def caf_excess(file: Any) -> float:
    """How many times as much sound a CAF declares as it holds; 0 if all is there. The file is left at its start."""
    size, position, excess = file.seek(0, 2), 8, 0.0
    while file.seek(position) and len(head := file.read(12)) == 12:
        name, declared = struct.unpack(">4sq", head)
        if name == b"data" or not 0 <= declared <= size:
            held = size - position - 12
            excess = declared / held if name == b"data" and 0 < held < declared else 0.0
            break
        position += 12 + declared
    file.seek(0)
    return excess


def sndfile_frames(frames: int, log: str) -> float:
    """libsndfile shortens a cut file's length to what is there, and says so only in its log."""
    if found := re.search(r"ds64.*?Data size *: (\d+).*?Block Align *: ([1-9]\d*)", log, re.DOTALL):
        return int(found[1]) / int(found[2])
    found = re.search(r"(?:data|SSND|Data Size|riff) *: (\d+) \(should be (\d+)\)", log)
    return (
        frames * int(found[1]) / int(found[2]) if found and 0 < int(found[2]) < int(found[1]) < UNKNOWN_SIZE else frames
    )
