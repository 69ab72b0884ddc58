"""OSC over UDP, with only int32, float32 and string arguments: others upset Max, Pd or SuperCollider."""

import re
import socket
import struct
import time
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from pythonosc.parsing.osc_types import write_string

from livedetect.core.labels import midi_note, midi_velocity, pitch_of
from livedetect.core.settings.schema import option
from livedetect.ipc.addresses import Address
from livedetect.ipc.messages import (
    Activations,
    Advice,
    Alarm,
    BeatNow,
    ChordChange,
    Features,
    Labels,
    Message,
    Notice,
    Offset,
    Onset,
    PhraseChange,
    Progress,
    SnapshotNews,
    Status,
    Teaching,
    Timbre,
    Unknown,
)
from livedetect.outputs.protocol import Output

PREFIX = "/livedetect"
LARGEST_INT = 2**31 - 1


@lru_cache(1024)
def _head(address: str, types: str, *texts: str) -> bytes:
    return b"".join(map(write_string, (address, "," + types, *texts)))


def packet(address: str, types: str, *arguments: Any) -> bytes:
    """Encode an OSC message. This is on every onset's way, and is several times faster than python-osc's builder."""
    numbers = types.lstrip("s")
    if "s" not in numbers:
        texts = len(types) - len(numbers)
        return _head(address, types, *arguments[:texts]) + struct.pack(">" + numbers, *arguments[texts:])
    parts = (
        write_string(a) if kind == "s" else struct.pack(">" + kind, a) for kind, a in zip(types, arguments, strict=True)
    )
    return _head(address, types) + b"".join(parts)


@lru_cache(1024)
def address_part(label: str) -> str:
    """Make a label fit an address. C#4 becomes Cs4, and other signs that OSC reserves are escaped as in a URL."""
    if pitch_of(label) is not None:
        return label.replace("#", "s")
    return re.sub(r"[ #*,/?\[\]{}%]", lambda match: f"%{ord(match[0]):02X}", label)


def _milliseconds_since(began: float) -> float:
    return max(0, 1000 * (time.perf_counter() - began))


def packets(message: Message, notes: Mapping[str, int] = {}, by_label: bool = False) -> Iterator[bytes]:
    """Yield a message's OSC packets. `notes` are the MIDI notes that the user chose for the stream's labels."""
    prefix = PREFIX if isinstance(message, Notice) or not message.stream else f"{PREFIX}/{message.stream}"
    match message:
        case Onset(_, slot, event, began):
            yield packet(f"{prefix}/onset", "siff", event.label, slot, event.velocity, _milliseconds_since(began))
            note = notes.get(event.label, midi_note(event.label))
            if note is not None:
                yield packet(f"{prefix}/note", "ii", note, midi_velocity(event.velocity))
            if by_label:
                yield packet(f"{prefix}/sound/{address_part(event.label)}", "f", max(event.velocity, 0.001))
        case Offset(_, slot, event):
            yield packet(f"{prefix}/offset", "sif", event.label, slot, 1000 * (event.end - event.onset))
            note = notes.get(event.label, midi_note(event.label))
            if note is not None:
                yield packet(f"{prefix}/note", "ii", note, 0)
            if by_label:
                yield packet(f"{prefix}/sound/{address_part(event.label)}", "f", 0)
        case Unknown(_, velocity, began):
            yield packet(f"{prefix}/unknown", "ff", velocity, _milliseconds_since(began))
        case Activations(_, values, sparsity, unexplained, _, resonances, levels):
            yield packet(f"{prefix}/activations", "f" * len(values), *values.tolist())
            yield packet(f"{prefix}/levels", "f" * len(levels), *levels.tolist())
            yield packet(f"{prefix}/fit", "ff", sparsity, unexplained)
            for resonance in resonances:
                yield packet(f"{prefix}/resonance", "sif", *resonance)
        case Timbre(_, label, slot, loudness, centroid, flatness, likeness):
            numbers = loudness, centroid, flatness, *likeness.tolist()
            yield packet(f"{prefix}/timbre", "si" + "f" * len(numbers), label, slot, *numbers)
        case Features():
            yield packet(f"{prefix}/pitch", "ff", message.pitch, message.clarity)
            yield packet(f"{prefix}/descriptors", "fff", message.loudness, message.centroid, message.flatness)
            yield packet(f"{prefix}/chroma", "f" * 12, *message.chroma)
            yield packet(f"{prefix}/density", "f", message.density)
        case ChordChange(_, name):
            yield packet(f"{prefix}/chord", "s", name)
        case PhraseChange(_, has_begun):
            yield packet(f"{prefix}/phrase", "i", has_begun)
        case BeatNow(_, tempo, confidence):
            yield packet(f"{prefix}/beat", "ff", tempo, confidence)
        case Labels(_, labels):
            yield packet(f"{prefix}/labels", "s" * len(labels), *labels)
        case Status(_, state, level, load, dropped, clipping):
            yield packet(f"{prefix}/status", "sffi", state, level, load, min(dropped, LARGEST_INT))
            if clipping:
                yield packet(f"{prefix}/clipping", "i", 1)
            if message.tuning_hz:
                yield packet(f"{prefix}/tuning", "f", message.tuning_hz)
            if message.reference:
                yield packet(f"{prefix}/reference", "ff", *message.reference)
        case Teaching(_, state, label, hits, remark):
            yield packet(f"{prefix}/teaching", "ssis", state, label, hits, remark)
        case Advice(_, label, about, text):
            yield packet(f"{prefix}/advice", "sss", about, label, text)
        case Alarm(_, kind, text, is_on):
            yield packet(f"{prefix}/alarm", "ssi", kind, text[:1000].encode(errors="replace").decode(), int(is_on))
        case Progress(_, stage, done):
            yield packet(f"{prefix}/progress", "sf", stage, done)
        case SnapshotNews(_, action, name, program):
            yield packet(f"{prefix}/snapshot", "ssi", action, name, program)
        case Notice(text, True):
            yield packet(f"{prefix}/problem", "s", text[:1000].encode(errors="replace").decode())


class OscOutput(Output):
    accepts = (
        Onset,
        Offset,
        Unknown,
        Timbre,
        Activations,
        *(Features, ChordChange, PhraseChange, BeatNow),
        Labels,
        Status,
        Teaching,
        Advice,
        Alarm,
        Progress,
        SnapshotNews,
        Notice,
    )
    urgent = True

    def __init__(self, address: Address, by_label: bool = False) -> None:
        self.name = f"OSC to {address}"
        self._address = address
        self._by_label = by_label
        self.never_waits = address.is_loopback
        self._notes: dict[str, Mapping[str, int]] = {}

    def open(self) -> None:
        family, self._target = self._address.resolve(socket.SOCK_DGRAM)
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 18)  # macOS limits a packet to this

    def send(self, message: Message) -> None:
        if isinstance(message, Labels):
            self._notes[message.stream] = message.notes
        for data in packets(message, self._notes.get(getattr(message, "stream", ""), {}), self._by_label):
            self._socket.sendto(data, self._target)

    def close(self) -> None:
        self._socket.close()


@dataclass(frozen=True)
class OscKeys:
    osc: tuple[Address, ...] = ()
    osc_by_label: bool = option(False)

    def make_outputs(self, streams: list[str]) -> dict[Hashable, Output]:
        return {("osc", address, self.osc_by_label): OscOutput(address, self.osc_by_label) for address in self.osc}
