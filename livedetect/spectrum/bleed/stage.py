"""Takes off what it can of the bleed, as if it were a loudspeaker's echo, and drops the onsets that the rest causes."""

import numpy as np

from livedetect.core.events import Event
from livedetect.spectrum.bleed.neighbour import EARLY_SECONDS, LONGEST_SECONDS, SHORTEST_SECONDS, Neighbour
from livedetect.spectrum.bleed.rises import band_powers, band_rises, where_risen
from livedetect.spectrum.echo import EchoSecond, Reading, Stage, canceller_for
from livedetect.spectrum.recent_samples import RecentSamples

LATEST_SECONDS = 3.0  # an onset that is decided later than this is judged by its later sound
FADING_DB = -1.0  # where the microphone's own sound has fallen so far, nothing has begun
FRAME_SECONDS = 0.006
RISE = 4.0  # in power, over the two frames before, with which a sound begins


class BleedStage(Stage):
    """Blocks of any size give the same samples and events. With no bleed in the input, those are the input's own."""

    def __init__(self, rate: int, references: int, neighbours: int) -> None:
        super().__init__()
        self._rate = rate
        self._references = references
        # The loudspeakers reach every microphone, and would come back in with what is taken off for the bleed.
        self._loudspeakers = canceller_for(rate, references)
        self._their_loudspeakers = [canceller_for(rate, references) for _ in range(neighbours)]
        self._canceller = canceller_for(rate, neighbours)
        self._neighbours = [Neighbour(rate) for _ in range(neighbours)]
        self._needed = self._neighbours[0].needed
        self._recent = RecentSamples(round(LATEST_SECONDS * rate) + self._needed + 2, 2 + neighbours)
        self._searched = 0  # samples, for sounds that begin
        self._is_bleed: dict[str, bool] = {}  # for each label's latest event

    def read(self) -> Reading | None:
        return self._loudspeakers.read()

    def take_second(self) -> EchoSecond | None:
        return self._loudspeakers.take_second()

    def process(self, samples: np.ndarray, reference: np.ndarray) -> np.ndarray:
        self._learn(self._recent.count)
        sent, microphones = reference[: self._references], reference[self._references :]
        ours = self._loudspeakers.process(samples, sent)
        theirs = [
            stage.process(heard, sent) for stage, heard in zip(self._their_loudspeakers, microphones, strict=True)
        ]
        heard = np.array([ours, *theirs], np.float32)
        cleaned = self._canceller.process(ours, heard[1:])
        self._recent.add(np.vstack((heard, cleaned)))
        self.warnings = self._loudspeakers.warnings
        return cleaned

    def without_echoes(self, events: list[Event], now: float) -> list[Event]:
        kept = []
        for event in self._loudspeakers.without_echoes(events, now):
            if event.offset is None:
                self._is_bleed[event.label] = self._is_explained(event, now)
            if not self._is_bleed.get(event.label):
                kept.append(event)
        return kept

    def _is_explained(self, event: Event, now: float) -> bool:
        """Judge an onset by its first moments, as far as those had come when it was decided."""
        start = max(event.onset - EARLY_SECONDS, event.emitted - LATEST_SECONDS)
        end = min(start + LONGEST_SECONDS, event.emitted)
        length = round(max(end - start, SHORTEST_SECONDS) * self._rate)
        origin = self._recent.count - round(now * self._rate)
        self._learn(origin + round(event.emitted * self._rate))
        ours, *theirs, cleaned = self._before(origin + round(end * self._rate))
        if self._is_ghost(ours, cleaned, length):
            return True
        pairs = zip(self._neighbours, theirs, strict=True)
        return any(neighbour.explains(ours, samples, length) for neighbour, samples in pairs)

    def _is_ghost(self, ours: np.ndarray, cleaned: np.ndarray, length: int) -> bool:
        """Say whether an onset was made by taking off the bleed, which disturbs our own sound as that rings on."""
        if np.array_equal(ours, cleaned):
            return False
        before, after = band_powers(ours, length, self._rate)
        return where_risen(10 * np.log10(after / before), band_rises(cleaned, length, self._rate)) < FADING_DB

    def _before(self, end: int) -> np.ndarray:
        """Return the samples up to `end` of our microphone, of the others, and last of what was left of ours."""
        return self._recent.between(end - self._needed, end)

    def _learn(self, until: int) -> None:
        """Show the neighbours each sound that has begun in our microphone by this sample, whether reported or not."""
        frame = round(FRAME_SECONDS * self._rate)
        count = (until - self._searched) // frame
        if count < 1:
            return
        first = self._searched - 3 * frame  # a sound is shown once a frame more of it has come
        self._searched += count * frame
        steps = np.diff(self._recent.between(first - 1, self._searched - frame)[0])
        powers = np.square(steps).reshape(-1, frame).sum(axis=1)
        for index in np.flatnonzero(powers[2:] > RISE * np.maximum(powers[1:-1], powers[:-2])).tolist():
            ours, *theirs, _ = self._before(first + (index + 4) * frame)
            for neighbour, samples in zip(self._neighbours, theirs, strict=True):
                neighbour.learn(ours, samples, 2 * frame + round(EARLY_SECONDS * self._rate))
