"""Levels as MIDI control changes."""

from collections.abc import Iterator, Sequence

import numpy as np

CONTROL_CHANGE = 0xB0
LAST_CONTROLLER = 119  # those above are channel modes, such as "all notes off"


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
