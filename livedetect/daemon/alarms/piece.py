"""Learns the rests of the piece, which is what the reference carries, and notices when it has stopped."""

from collections import deque

STOPPED_SECONDS = 50  # or a fifth more than its longest rest
REST_MARGIN = 1.2
LONGEST_GUESSED_REST = 600  # seconds. A longer silence is a rest only if the user says so
SAME_REST_SECONDS = 3
SILENT_DB = -85.0
HISS_DB, STEADY_DB = -62.0, 1.5  # a cable's own noise is under this level, and wavers by less
STEADY_SECONDS = 3


class PieceWatch:
    def __init__(self, longest_rest: float) -> None:
        self.longest_rest = longest_rest
        self.is_sounding = False
        self._levels: deque[float] = deque(maxlen=STEADY_SECONDS)
        self._silence = 0  # seconds
        self._last_stop = 0  # its length
        self._is_accepted = False

    @property
    def has_stopped(self) -> bool:
        return self._silence >= max(STOPPED_SECONDS, REST_MARGIN * self.longest_rest) and not self._is_accepted

    def accept(self) -> None:
        """Take the present silence for a rest, however long it turns out to be."""
        self._is_accepted = True

    def hear(self, level: float, should_sound: bool) -> None:
        """Take the reference's level in one second."""
        self._levels.append(level)
        is_hiss = level < HISS_DB and max(self._levels) - min(self._levels) < STEADY_DB
        self.is_sounding = level > SILENT_DB and not is_hiss
        if should_sound and not self.is_sounding:
            self._silence += 1
            return
        if should_sound and self._silence:
            self._end_silence()
        self._silence = 0
        self._is_accepted = False

    def _end_silence(self) -> None:
        """Learn a rest that the user has accepted, or that has come twice in a row, as those of a loop do."""
        recurs = abs(self._silence - self._last_stop) <= SAME_REST_SECONDS and self._silence < LONGEST_GUESSED_REST
        if self.has_stopped:
            self._last_stop = self._silence
        if self._is_accepted or (recurs and self.has_stopped):
            self.longest_rest = max(self.longest_rest, self._silence)
