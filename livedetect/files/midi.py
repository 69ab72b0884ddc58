"""Standard MIDI files, in and out."""

import io
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

import mido

from livedetect.errors import UserError
from livedetect.events import Event
from livedetect.labels import DRUM_CHANNEL, DRUM_KEYS, midi_channel, midi_velocity, note_name, notes_for
from livedetect.limits import MOST_TEXT_BYTES
from livedetect.text import read_bytes

SUSTAIN_PEDAL = 64
TICKS_A_SECOND = 1000
_DRUM_NAMES = {key: name for name, keys in DRUM_KEYS.items() for key in keys}


def read_midi(path: Path) -> list[Event]:
    """A note lasts as long as it sounds, so the sustain pedal holds it. Channel 10 is named by General MIDI."""
    data = read_bytes(path, MOST_TEXT_BYTES)
    try:
        messages = list(mido.MidiFile(file=io.BytesIO(data), clip=True))
    except Exception as error:  # mido raises many kinds
        raise UserError(
            f"{path} is not a MIDI file that can be read ({error}). Export it again, as type 0 or 1."
        ) from None
    events, now = [], 0.0
    sounding: dict[tuple[int, int], tuple[float, int]] = {}
    released: set[tuple[int, int]] = set()
    pedals: dict[int, bool] = {}

    def end(channel: int, note: int) -> None:
        released.discard((channel, note))
        if started := sounding.pop((channel, note), None):
            label = _DRUM_NAMES.get(note, f"drum-{note}") if channel == DRUM_CHANNEL else note_name(note)
            events.append(Event(started[0], now, label, started[1] / 127, float("nan")))

    for message in messages:
        now += message.time
        if message.type == "note_on" and message.velocity:
            end(message.channel, message.note)
            sounding[message.channel, message.note] = now, message.velocity
        elif message.type in ("note_on", "note_off"):
            released.add((message.channel, message.note))
        elif message.type == "control_change" and message.control == SUSTAIN_PEDAL:
            pedals[message.channel] = message.value >= 64
        for key in [key for key in released if not pedals.get(key[0])]:
            end(*key)
    for key in list(sounding):
        end(*key)
    return sorted(events, key=lambda event: (event.onset, event.label))


def write_midi(events: Iterable[Event], labels: Iterable[str], file: BinaryIO) -> None:
    notes, timed = notes_for(labels), []
    for event in events:
        key = {"channel": midi_channel(event.label), "note": notes[event.label]}
        start = round(event.onset * TICKS_A_SECOND)
        timed.append((start, 1, mido.Message("note_on", velocity=midi_velocity(event.velocity), **key)))
        timed.append((max(round(event.end * TICKS_A_SECOND), start + 1), 0, mido.Message("note_off", **key)))
    track, now = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=500_000)]), 0
    for tick, _, message in sorted(timed, key=lambda item: item[:2]):
        track.append(message.copy(time=tick - now))
        now = tick
    mido.MidiFile(type=0, ticks_per_beat=TICKS_A_SECOND // 2, tracks=[track]).save(file=file)
