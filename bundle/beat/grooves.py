"""The Groove performances, which were played to a click, as onsets with their tempo."""

import zlib
from typing import NamedTuple

import mido

from livedetect.core.events import Event
from livedetect.core.labels import drum_name

SHORTEST_SECONDS = 12


class Groove(NamedTuple):
    name: str
    tempo: float  # the first beat is at time 0
    onsets: list


def grooves(training, held_out):
    """Yield the grooves in four-four: the third that designs are chosen on, or the others, which are learned from."""
    for path in sorted((training / "midi" / "drums").glob("*_beat_4-4.mid")):
        if (zlib.crc32(path.name.encode()) % 3 == 0) != held_out:
            continue
        time = 0.0
        onsets = []
        for message in mido.MidiFile(path):
            time += message.time
            if message.type == "note_on" and message.velocity and drum_name(message.note):
                onsets.append(Event(time, None, drum_name(message.note), message.velocity / 127, time))
            if time > 120:
                break
        if time >= SHORTEST_SECONDS:
            yield Groove(path.stem, float(path.stem.split("_")[-3]), onsets)
