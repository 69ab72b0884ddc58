"""Levels as MIDI control changes."""

from collections.abc import Iterator, Sequence

import numpy as np

from livedetect.core.labels import pitch_of
from livedetect.dictionary.slots import GAP
from livedetect.files.walk import some_of

CONTROL_CHANGE = 0xB0
LAST_CONTROLLER = 119  # those above are channel modes, such as "all notes off"


def levels_remark(first: int, labels: Sequence[str]) -> str:
    """Say which labels get no controller when the first gets `first`, and what to do. Return nothing if all get one."""
    left_out = [label for label in labels[LAST_CONTROLLER + 1 - first :] if label != GAP]
    if not left_out:
        return ""
    fault = f"midi_levels={first} sends no level for {some_of(left_out)}, as controllers end at {LAST_CONTROLLER}."
    are_notes = all(pitch_of(label) is not None for label in left_out)
    if are_notes or len(labels) > LAST_CONTROLLER:
        return f"{fault} It suits a few sounds, and not a kit of notes. Leave it out, and use /livedetect/levels."
    return f"{fault} Set it to {LAST_CONTROLLER + 1 - len(labels)} or less."


class LevelControllers:
    """These carry one stream's levels. The label with index 0 has the controller `first`, and the others follow."""

    def __init__(self, first: int, channels: Sequence[int | None]) -> None:
        """`channels` has each label's MIDI channel, or None for a gap."""
        self._first = first
        self.channels = channels
        self._sent = np.zeros(min(len(channels), LAST_CONTROLLER + 1 - first), int)

    def changes(self, levels: np.ndarray) -> Iterator[list[int]]:
        """Yield a message for each level that has changed, as a cable carries 1,000 a second. Missing levels are 0."""
        values = np.zeros_like(self._sent)
        given = levels[: len(self._sent)]
        values[: len(given)] = np.rint(127 * given.clip(0, 1))
        for index in np.flatnonzero(values != self._sent).tolist():
            channel = self.channels[index]
            if channel is not None:
                yield [CONTROL_CHANGE | channel, self._first + index, int(values[index])]
            self._sent[index] = values[index]
