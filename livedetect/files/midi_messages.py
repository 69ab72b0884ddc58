"""The messages of a MIDI file, in seconds. mido refuses a file for any odd meta event, and misreads SMPTE time."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

NOTE_OFF, NOTE_ON, CONTROL, META = 0x80, 0x90, 0xB0, 0xFF
_TEMPO, _END_OF_TRACK = 0x51, 0x2F
_DATA_BYTES = {0xC0: 1, 0xD0: 1, 0xF1: 1, 0xF2: 2, 0xF3: 1}


class Message(NamedTuple):
    time: float
    kind: int
    channel: int
    number: int
    value: int


def timed_messages(data: bytes) -> list[Message]:
    """Merge a file's tracks, or raise ValueError with the reason. A note-on with no velocity comes as a note-off."""
    start = data.find(b"MThd", 0, 256)  # RIFF and MacBinary put a header of their own first
    if start < 0 or len(data) < start + 14:
        raise ValueError("it has no MIDI header")
    size, kind, count, division = struct.unpack_from(">IHHH", data, start + 4)
    if kind == 2 and count > 1:
        raise ValueError("its tracks are separate pieces")
    smpte = division & 0x8000
    if smpte:
        frames = 256 - (division >> 8)
        frame_rate = 30000 / 1001 if frames == 29 else frames
        ticks = frame_rate * (division & 0xFF)  # a second
    else:
        ticks = division  # a beat
    if not ticks:
        raise ValueError("its header gives no unit of time")
    position = start + 8 + size
    merged: list[Message] = []
    try:
        while count:
            name, size = struct.unpack_from(">4sI", data, position)
            position += 8 + size
            if name == b"MTrk":
                merged += _track(data[position - size : position], size)
                count -= 1
    except (IndexError, struct.error):
        raise ValueError("it is cut short") from None
    messages = []
    tick = now = 0.0
    tick_seconds = (1 if smpte else 0.5) / ticks  # a file with no tempo has 120 beats a minute
    for message in sorted(merged, key=lambda message: message.time):
        now += (message.time - tick) * tick_seconds
        tick = message.time
        if message.kind == META and message.number == _TEMPO and message.value and not smpte:
            tick_seconds = message.value / 1e6 / ticks
        messages.append(message._replace(time=now))
    return messages


def _track(data: bytes, size: int) -> Iterator[Message]:
    """Yield one track's messages, with their times in ticks."""
    position = tick = running = 0

    def quantity() -> int:
        nonlocal position
        value = 0
        for _ in range(4):
            byte = data[position]
            position += 1
            value = value << 7 | byte & 127
            if byte < 128:
                return value
        raise ValueError("a track is damaged")

    while position < size:
        tick += quantity()
        status = running
        if data[position] > 127:
            status = data[position]
            position += 1
        if not status:
            raise ValueError("a track is damaged")
        if status in (META, 0xF0, 0xF7):
            number = 0
            if status == META:
                number = data[position]
                position += 1
            length = quantity()
            position += length
            yield Message(tick, META, 0, number, int.from_bytes(data[position - length : position][:3]))
            if number == _END_OF_TRACK:
                return
        elif status > 0xF0:
            position += _DATA_BYTES.get(status, 0)
        else:
            running = status
            kind = status & 0xF0
            number = min(data[position], 127)
            position += _DATA_BYTES.get(kind, 2)
            value = min(data[position - 1], 127)
            if kind == NOTE_ON and not value:
                kind = NOTE_OFF
            yield Message(tick, kind, status & 15, number, value)
