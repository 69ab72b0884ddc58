"""Holds one room against what is normal for it: its loudspeakers, its piece and its microphone."""

from copy import deepcopy

import numpy as np

from livedetect.daemon.alarms.loudspeakers import LoudspeakerWatch
from livedetect.daemon.alarms.microphone import MicrophoneWatch, measured
from livedetect.daemon.alarms.normal import Normal
from livedetect.daemon.alarms.piece import PieceWatch
from livedetect.spectrum.echo import EchoSecond

MICROPHONE = "The microphone no longer hears its room: there is only hiss. Check its cable and its power."
PIECE = "The piece has stopped: nothing is being sent to the loudspeakers. Check the program that plays it."
KNOWN_NIGHT_SECONDS = 3600


class RoomWatch:
    """Is given a room's sound a second at a time. It has no clock, thread or file of its own."""

    def __init__(self, normal: Normal) -> None:
        self._loudspeakers = LoudspeakerWatch(normal.gains)
        self._microphone = MicrophoneWatch(normal.levels)
        self._piece = PieceWatch(normal.longest_rest)
        self._night_seconds = 0
        self._was_unheard = False

    @property
    def normal(self) -> Normal:
        """A copy of what has been learned."""
        return deepcopy(Normal(self._loudspeakers.gains, self._microphone.levels, self._piece.longest_rest))

    @property
    def faults(self) -> dict[str, str]:
        """What is wrong, by the kind of alarm."""
        faults = {}
        if self._microphone.is_dead:
            faults["microphone"] = MICROPHONE
        elif self._loudspeakers.fault:
            faults["loudspeakers"] = self._loudspeakers.fault
        if self._piece.has_stopped:
            faults["piece"] = PIECE
        return faults

    def restart(self) -> None:
        """Go on with an input that has been opened anew, or that has had no sound."""
        self._loudspeakers.restart()
        self._microphone.restart()

    def accept(self) -> None:
        """Take what is wrong for normal. If nothing is, learn the loudspeakers and the room anew."""
        faults = self.faults
        if "piece" in faults:
            self._piece.accept()
        if faults.keys() != {"piece"}:
            self._loudspeakers.accept()
        if "microphone" in faults or not faults:
            self._microphone.accept()

    def hear_echo(self, second: EchoSecond, in_hours: bool | None) -> None:
        """Take a second of the loudspeakers. `in_hours` is None if the user has not said when the piece sounds."""
        self._piece.hear(second.sent_db, should_sound=bool(in_hours))
        if in_hours is False or self._microphone.is_dead:
            self._loudspeakers.rest()
        elif self._piece.is_sounding:
            self._loudspeakers.hear(second)
        is_unheard = self._loudspeakers.is_silent
        if is_unheard and not self._was_unheard and self._microphone.seems_dead():
            self._microphone.declare_dead()
        self._was_unheard = is_unheard

    def hear_room(self, samples: np.ndarray, rate: int, in_hours: bool | None) -> None:
        """Take a second of the input, without the echo."""
        self._night_seconds += in_hours is False
        # A first night may be quieter than all that came before it.
        may_judge = in_hours is not False or self._night_seconds > KNOWN_NIGHT_SECONDS
        self._microphone.hear(measured(samples, rate), not self._piece.is_sounding, may_judge)
