"""Standard MIDI files, in and out."""

from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO

import mido

from livedetect.core.errors import UserError
from livedetect.core.events import Event
from livedetect.core.labels import DRUM_CHANNEL, drum_name, midi_velocity, note_name
from livedetect.core.limits import MOST_TEXT_BYTES
from livedetect.core.text import read_bytes
from livedetect.files.midi_messages import CONTROL, NOTE_OFF, NOTE_ON, Message, timed_messages

SUSTAIN_PEDAL = 64

_Key = tuple[int, int]  # channel and note


def read_midi(path: Path) -> list[Event]:
    """Read a MIDI file's notes, each for as long as it or the sustain pedal is held. Channel 10 holds drums."""
    data = read_bytes(path, MOST_TEXT_BYTES)
    try:
        messages = timed_messages(data)
    except ValueError as error:
        raise UserError(
            f"{path} is not a MIDI file that can be read ({error}). Export it again, as type 0 or 1."
        ) from None
    return sorted(_notes(messages), key=lambda event: (event.onset, event.label))


def _notes(messages: list[Message]) -> list[Event]:
    events = []
    now = 0.0
    sounding: dict[_Key, tuple[float, int]] = {}
    released: set[_Key] = set()
    pedals: dict[int, bool] = {}
    # A key struck again before its note-off: that off is the earlier note's, if every note has one.
    pressed: Counter[_Key] = Counter()
    ons, offs = (Counter((m.channel, m.number) for m in messages if m.kind == kind) for kind in (NOTE_ON, NOTE_OFF))

    def end(channel: int, note: int) -> None:
        released.discard((channel, note))
        if (channel, note) not in sounding:
            return
        onset, velocity = sounding.pop((channel, note))
        label = note_name(note)
        if channel == DRUM_CHANNEL:
            label = drum_name(note) or f"drum-{note}"
        events.append(Event(onset, now, label, velocity / 127, float("nan")))

    for now, kind, channel, number, value in messages:
        key = channel, number
        if kind == NOTE_ON:
            is_doubled = key in sounding and key not in released and sounding[key][0] == now  # on a second track
            if not is_doubled:
                end(*key)
            sounding[key] = now, value
            pressed[key] += 1
        elif kind == NOTE_OFF and key in sounding:
            late = pressed[key] > 1 and (offs[key] >= ons[key] or sounding[key][0] == now)
            if late:
                pressed[key] -= 1
            else:
                pressed[key] = 0
                released.add(key)
        elif kind == CONTROL and number == SUSTAIN_PEDAL:
            pedals[channel] = value >= 64
        for key in [key for key in released if not pedals.get(key[0])]:
            end(*key)
    for key in list(sounding):
        end(*key)
    return events


def write_midi(events: Iterable[Event], keys: Mapping[str, tuple[int, int]], file: IO[bytes], bpm: float = 120) -> None:
    """Write events as a MIDI file, at their true times whatever its tempo. `keys` has each label's channel and note."""
    tempo = mido.bpm2tempo(bpm)  # microseconds a beat
    ticks_a_beat = round(tempo / 1000)  # so a tick is about a millisecond
    ticks_a_second = ticks_a_beat * 1e6 / tempo
    timed = []
    for event in events:
        key = dict(zip(("channel", "note"), keys[event.label], strict=True))
        start = round(event.onset * ticks_a_second)
        timed.append((start, 1, mido.Message("note_on", velocity=midi_velocity(event.velocity), **key)))
        timed.append((max(round(event.end * ticks_a_second), start + 1), 0, mido.Message("note_off", **key)))
    track = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=tempo)])
    now = 0
    for tick, _, message in sorted(timed, key=lambda item: item[:2]):
        track.append(message.copy(time=tick - now))
        now = tick
    mido.MidiFile(type=0, ticks_per_beat=ticks_a_beat, tracks=[track]).save(file=file)
