"""How long a file says that it is, where the decoders do not tell."""

import re
import struct
from typing import Any

from livedetect.files.wave_repair import UNKNOWN_SIZE

_MPEG_RATES = (44100, 48000, 32000, 0)
_MPEG_FRAME = 1152  # samples


def after_tag(file: Any) -> bytes:
    """Return a file's first bytes, past an ID3 tag. The file is left at its start."""
    head = file.read(64)
    if head[:3] == b"ID3" and len(head) >= 10:
        file.seek(10 + sum((byte & 127) << shift for byte, shift in zip(head[6:10], (21, 14, 7, 0), strict=True)))
        head = file.read(64)
    file.seek(0)
    return head


def mp3_seconds(head: bytes) -> float:
    """Return the length that an MP3's Xing header states, or 0 if there is none."""
    found = re.search(rb"(?:Xing|Info)\0\0\0[\x01\x03\x05\x07\x09\x0b\x0d\x0f](....)", head, re.DOTALL)
    if not found or head[0] != 0xFF:
        return 0
    rate = _MPEG_RATES[head[2] >> 2 & 3]
    if not rate:
        return 0
    frames = struct.unpack(">I", found[1])[0]
    seconds = frames * _MPEG_FRAME / rate
    # MPEG 2 halves both the rate and the frame; 2.5 halves the rate again.
    is_mpeg_2_5 = not head[1] & 0x10
    return 2 * seconds if is_mpeg_2_5 else seconds


def caf_excess(file: Any) -> float:
    """Return how many times as much sound a CAF declares as it holds, or 0 if all is there. It rewinds the file."""
    size = file.seek(0, 2)
    position = 8
    excess = 0.0
    while True:
        file.seek(position)
        head = file.read(12)
        if len(head) < 12:
            break
        name, declared = struct.unpack(">4sq", head)
        if name == b"data" or not 0 <= declared <= size:
            held = size - position - 12
            excess = declared / held if name == b"data" and 0 < held < declared else 0.0
            break
        position += 12 + declared
    file.seek(0)
    return excess


def sndfile_frames(frames: int, log: str) -> float:
    """Return how many frames a file declares. libsndfile gives those that a cut file has, and only logs the rest."""
    if found := re.search(r"ds64.*?Data size *: (\d+).*?Block Align *: ([1-9]\d*)", log, re.DOTALL):
        return int(found[1]) / int(found[2])
    found = re.search(r"(?:data|SSND|Data Size|riff) *: (\d+) \(should be (\d+)\)", log)
    if found:
        declared, held = map(int, found.groups())
        if 0 < held < declared < UNKNOWN_SIZE:
            return frames * declared / held
    return frames
