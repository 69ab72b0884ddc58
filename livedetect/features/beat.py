"""The beat: when the next one will fall, and whether there is one at all."""

import math
from typing import NamedTuple

from livedetect.core.events import Event
from livedetect.features.pulse import STEP_SECONDS, Pulse
from livedetect.features.strokes import StrokeSorter

# The evidence is the log odds that the recent strokes keep a pulse, against falling at random.
EVIDENCE_STROKES = 24  # about so many count
EVIDENCE_TO_BEGIN, EVIDENCE_TO_GO_ON = 2.0, -0.5
LEAST_EVIDENCE, MOST_EVIDENCE = -3.0, 4.0  # so that a change of mind takes only so long
STROKE_DOUBT = 0.05  # is taken off for each stroke, since some pulse can be found in any playing
SURE_EVIDENCE = 2.0  # gives a confidence of 0.76
BREAK_SECONDS = 8.0  # for which the beat carries on alone
CLOSEST = 0.6  # of a period, between two beats
LATEST_SECONDS = 0.04  # a beat that turns out to have just passed is still sent


class Beat(NamedTuple):
    time: float
    tempo: float  # beats a minute
    confidence: float


class BeatFollower:
    """Predicts beats from onsets. `step` must be called every STEP_SECONDS."""

    def __init__(self) -> None:
        self.next: Beat | None = None
        """The beat that is to come, or None while there is no pulse."""
        self._pulse = Pulse()
        self._sorter = StrokeSorter()
        self._strokes: list[tuple[int, float]] = []  # the kinds and times of those since the last step
        self._last_stroke = self._last_beat = -math.inf
        self._evidence = 0.0
        self._is_idle = True

    def hear(self, onset: Event) -> None:
        kind = self._sorter.kind_of(onset)
        if kind is not None:
            self._strokes.append((kind, onset.onset))
            self._last_stroke = onset.onset
            self._is_idle = False

    def step(self, now: float) -> None:
        if self._is_idle:
            return
        rest = max(now - self._last_stroke - STEP_SECONDS, 0)
        if rest > BREAK_SECONDS:
            self._give_up()
            return
        self._pulse.move_on()
        for kind, time in self._strokes:
            fit = self._pulse.hear(kind, max(now - time, 0))
            self._evidence += math.log(fit) - STROKE_DOUBT - self._evidence / EVIDENCE_STROKES
            self._evidence = min(max(self._evidence, LEAST_EVIDENCE), MOST_EVIDENCE)
        self._strokes.clear()
        if self._evidence < (EVIDENCE_TO_GO_ON if self.next else EVIDENCE_TO_BEGIN):
            self.next = None
            return
        tempo, share = self._pulse.likeliest()
        period = 60 / tempo
        time = now - share * period
        while time < max(now - LATEST_SECONDS, self._last_beat + CLOSEST * period):
            time += period
        confidence = math.tanh(self._evidence / SURE_EVIDENCE) * (1 - (rest / BREAK_SECONDS) ** 2)
        self.next = Beat(max(time, now), tempo, confidence)

    def take(self) -> Beat:
        """Return the next beat, whose time has come, and expect the one after it."""
        beat = self.next
        assert beat
        self._last_beat = beat.time
        self.next = beat._replace(time=beat.time + 60 / beat.tempo)
        return beat

    def _give_up(self) -> None:
        self._pulse.forget()
        self._strokes.clear()
        self._evidence = 0.0
        self._is_idle = True
        self.next = None
