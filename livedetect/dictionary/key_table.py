"""The MIDI key of every label of every stream. Two labels share one only if the user gave it to both."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from livedetect.core.labels import DRUM_CHANNEL, FREE_NOTES, Labels, midi_channel, midi_note, pitch_of
from livedetect.dictionary import Dictionary
from livedetect.dictionary.slots import GAP, slots_of

STREAM_CHANNELS = [channel for channel in range(16) if channel != DRUM_CHANNEL]


class Key(NamedTuple):
    channel: int  # from 0
    note: int


def _keys_from(channel: int) -> Iterator[Key]:
    return (Key((channel + step) % 16, note) for step in range(16) for note in FREE_NOTES)


class KeyTable:
    def __init__(self, streams: Sequence[str]) -> None:
        self._labels = {name: Labels(name, ()) for name in streams}
        self.keys: dict[tuple[str, str], Key] = {}
        """By stream and label."""

    def update(self, message: Labels) -> bool:
        """Take a stream's labels. Returns whether they were news."""
        if self._labels.get(message.stream) == message:
            return False
        self._labels[message.stream] = message
        self.keys = self._assigned()
        return True

    def _assigned(self) -> dict[tuple[str, str], Key]:
        """Return all keys. Chosen notes come first, then pitches, then General MIDI drums, and then the rest."""
        wishes = []
        for position, (stream, labels, notes, channels) in enumerate(self._labels.values()):
            for label in labels:
                usual = STREAM_CHANNELS[position % len(STREAM_CHANNELS)] if stream else midi_channel(label)
                note = notes.get(label, midi_note(label))
                rank = 0 if label in notes else 1 if pitch_of(label) is not None else 2 if note is not None else 3
                wishes.append((rank, stream, label, channels.get(label, usual + 1) - 1, note))
        keys = {}
        taken = set()
        waiting = []
        for rank, stream, label, channel, note in sorted(wishes, key=lambda wish: wish[0]):
            if note is not None and (rank == 0 or Key(channel, note) not in taken):
                keys[stream, label] = Key(channel, note)
                taken.add(Key(channel, note))
            else:
                waiting.append((stream, label, channel))
        free = {channel: (key for key in _keys_from(channel) if key not in taken) for channel in range(16)}
        for stream, label, channel in waiting:  # a gap uses one up too, so that later labels keep theirs
            keys[stream, label] = next(free[channel], Key(channel, 0))
            taken.add(keys[stream, label])
        return {owner: key for owner, key in keys.items() if owner[1] != GAP}


def keys_of(dictionary: Dictionary) -> dict[str, Key]:
    """Return each label's key, as the daemon would send it."""
    table = KeyTable([""])
    table.update(Labels("", slots_of(dictionary), dictionary.midi_notes, dictionary.midi_channels))
    return {label: key for (_, label), key in table.keys.items()}
