"""One stream's MIDI notes, with pitch bend while a single voice sounds, so that a slide is one note.

The tracker hears a slide as a note, a gap and another note. While the pitch glides on, the first note is held and bent,
and the tracker's further notes are not sent. Chords, and steps from note to note, are sent as they are.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from livedetect.dictionary.key_table import Key
from livedetect.outputs.level_controllers import CONTROL_CHANGE

NOTE_ON, NOTE_OFF, PITCH_BEND = 0x90, 0x80, 0xE0
CENTRE = 8192
NEAR = 0.7  # semitones, within which the pitch is that of a note
FASTEST_GLIDE = 50.0  # semitones a second. Anything faster is a leap
MOVED = 0.25  # semitones that the pitch must have moved, or lie from a note, to be on its way
GLIDE_SECONDS = 0.06  # spent between two notes, for the way to be a slide and not a step
REMEMBERED_SECONDS = 0.6
LONGEST_HOLD = 2.0  # seconds, with no note from the tracker
OVERSHOOT = 0.5  # semitones beyond the bend's range, at which the slide goes on with another key


def bend_range_messages(channel: int, semitones: int) -> list[list[int]]:
    """Return the messages that tell a synthesiser the bend's range: registered parameter 0, and then none."""
    pairs = (101, 0), (100, 0), (6, semitones), (38, 0), (101, 127), (100, 127)
    return [[CONTROL_CHANGE | channel, *pair] for pair in pairs]


@dataclass(eq=False)
class _Voice:
    key: Key  # that is down
    pitch: int  # that the key stands for, which differs if the user has moved it
    velocity: int
    labels: dict[str, int]  # the tracker's notes that it stands for, with their pitches
    latest_note: int
    heard_at: float  # when the tracker last had a note of it
    path: deque[tuple[float, float]] = field(default_factory=deque)  # times and pitches, while it is followed


class BentNotes:
    """Sends the notes of labels that are pitches. `semitones` is the bend's range."""

    def __init__(self, send: Callable[[list[int]], None], semitones: int) -> None:
        self._send = send
        self._semitones = semitones
        self._voices: list[_Voice] = []
        self._bends: dict[int, int] = {}  # by channel, as last sent
        self._now = 0.0

    def has(self, label: str) -> bool:
        return any(label in voice.labels for voice in self._voices)

    def begin(self, label: str, pitch: int, key: Key, velocity: int) -> None:
        if len(self._voices) == 1 and _has_slid_to(self._voices[0], pitch):
            self._voices[0].labels[label] = self._voices[0].latest_note = pitch
            return
        for voice in list(self._voices):
            self._let_go(voice)
        self._bend(key.channel, 0)
        self._send([NOTE_ON | key.channel, key.note, velocity])
        self._voices.append(_Voice(key, pitch, velocity, {label: pitch}, pitch, self._now))

    def end(self, label: str) -> None:
        voice = next(voice for voice in self._voices if label in voice.labels)
        del voice.labels[label]
        if not voice.labels and not _is_on_its_way(voice):
            self._release(voice)

    def follow(self, time: float, pitch: float) -> None:
        """Take the latest pitch, or 0."""
        elapsed = time - self._now
        self._now = time
        if len(self._voices) != 1:
            return
        voice = self._voices[0]
        if voice.labels:
            voice.heard_at = time
        if voice.path:
            is_followed = abs(pitch - voice.path[-1][1]) <= FASTEST_GLIDE * elapsed
        else:
            is_followed = abs(pitch - voice.latest_note) <= NEAR
        if not pitch or not is_followed or time > voice.heard_at + LONGEST_HOLD:
            self._let_go(voice)
            return
        voice.path.append((time, pitch))
        while voice.path[0][0] < time - REMEMBERED_SECONDS:
            voice.path.popleft()
        if abs(pitch - voice.pitch) > self._semitones + OVERSHOOT:
            self._change_key(voice, pitch)
        else:
            self._bend(voice.key.channel, pitch - voice.pitch)

    def stop(self) -> None:
        """End the note that is held without the tracker, if any, and centre the bend. No more pitches may come."""
        for voice in list(self._voices):
            self._let_go(voice)
        for channel in self._bends:
            self._bend(channel, 0)

    def _let_go(self, voice: _Voice) -> None:
        """Follow a voice no longer. It ends, unless the tracker still hears it."""
        voice.path.clear()
        if not voice.labels:
            self._release(voice)

    def _release(self, voice: _Voice) -> None:
        self._voices.remove(voice)
        if all(other.key != voice.key for other in self._voices):  # a key that two notes have ends with the last
            self._send([NOTE_OFF | voice.key.channel, voice.key.note, 0])

    def _change_key(self, voice: _Voice, pitch: float) -> None:
        channel, note = voice.key
        steps = min(max(round(pitch) - voice.pitch, -note), 127 - note)
        if not steps:
            return
        voice.key = Key(channel, note + steps)
        voice.pitch += steps
        self._send([NOTE_OFF | channel, note, 0])
        self._bend(channel, pitch - voice.pitch)
        self._send([NOTE_ON | channel, voice.key.note, voice.velocity])

    def _bend(self, channel: int, semitones: float) -> None:
        value = min(max(round(CENTRE * (1 + semitones / self._semitones)), 0), 2 * CENTRE - 1)
        if channel not in self._bends:
            for message in bend_range_messages(channel, self._semitones):
                self._send(message)
        if value != self._bends.get(channel):
            self._send([PITCH_BEND | channel, value & 0x7F, value >> 7])
            self._bends[channel] = value


def _is_on_its_way(voice: _Voice) -> bool:
    """Say whether the pitch has lately moved, and is off the tracker's latest note."""
    pitches = [pitch for _, pitch in voice.path]
    return bool(pitches) and max(pitches) - min(pitches) > MOVED and abs(pitches[-1] - voice.latest_note) > MOVED


def _has_slid_to(voice: _Voice, note: int) -> bool:
    if not voice.path or abs(voice.path[-1][1] - note) > 1:
        return False
    if note == voice.latest_note:  # it has come back
        return not voice.labels
    low, high = sorted((note, voice.latest_note))
    times = [time for time, pitch in voice.path if low + MOVED < pitch < high - MOVED]
    return len(times) > 1 and times[-1] - times[0] >= GLIDE_SECONDS
