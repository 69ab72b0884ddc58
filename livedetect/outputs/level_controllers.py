"""Levels as MIDI control changes."""

from collections.abc import Iterator, Sequence

import numpy as np

CONTROL_CHANGE = 0xB0
LAST_CONTROLLER = 119  # those above are channel modes, such as "all notes off"


class LevelControllers:
    """One stream's. The label with index 0 has the controller `first`, and the others follow."""

    def __init__(self, first: int, channels: Sequence[int | None]) -> None:
        """`channels` has each label's, or None for a gap."""
        self._first, self.channels = first, channels
        self._sent = np.zeros(min(len(channels), LAST_CONTROLLER + 1 - first), int)

    def changes(self, levels: np.ndarray) -> Iterator[list[int]]:
        """Only what has changed, since a cable carries a thousand messages a second. Missing levels are 0."""
        values, given = np.zeros_like(self._sent), levels[: len(self._sent)]
        values[: len(given)] = np.rint(127 * given.clip(0, 1))
        for index in np.flatnonzero(values != self._sent).tolist():
            if (channel := self.channels[index]) is not None:
                yield [CONTROL_CHANGE | channel, self._first + index, int(values[index])]
            self._sent[index] = values[index]
