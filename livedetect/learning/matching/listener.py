"""Turns examples into attacks: their first frames, cut where a matching tracker would find their onsets."""

from collections.abc import Sequence
from copy import copy
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from livedetect.core.settings import Settings
from livedetect.decomposition.templates import NO_LABEL
from livedetect.dictionary.file import BUNDLED_FOLDER
from livedetect.learning.examples.material import LEAD_FRAMES, Example
from livedetect.learning.examples.segments import audible_length
from livedetect.spectrum.front_end import FrontEnd
from livedetect.spectrum.transform import main_transform, short_transform
from livedetect.tracking.designs import hits
from livedetect.tracking.designs.parts import MatchingDesign
from livedetect.tracking.layers import Layers, forward
from livedetect.tracking.matching.attacks import Attacks, attack_of
from livedetect.tracking.matching.comparison import HISTORY
from livedetect.tracking.matching.network import ready_networks
from livedetect.tracking.matching.onsets import all_onsets, onset_inputs
from livedetect.tracking.matching.rows import LEVEL, MAIN, SILENT_DB, SPECTRA, WIDTH, make_rows, row_state
from livedetect.tracking.matching.tracker import MatchingTracker

MATCHING_WEIGHTS = "hits.npz"
EARLIEST = -7  # frames from where an example was cut, between which its candidate may lie
LATEST = 4
USUAL_SECONDS = 0.1  # the length of a sound, if that is not known
INNER_FRAMES = 40  # after its onset, in which an example is searched for further candidates


class Candidates(NamedTuple):
    """A recording's rows, and the places in them that may be onsets."""

    rows: np.ndarray  # frame t is in row HISTORY + t
    onsets: np.ndarray  # the candidates' rows
    probabilities: np.ndarray


class Listener:
    """A matching tracker's first stage, on whole recordings. Any thread may call it."""

    def __init__(self, settings: Settings, onset_layers: Layers | None, design: MatchingDesign = hits.MATCHING) -> None:
        self.settings = settings
        self.ages = np.array(design.ages)
        self._layers = onset_layers
        self.tail = (self.ages[-1] + 8) * settings.hop
        """Samples that must follow an onset."""
        self._transforms = main_transform(settings), short_transform(settings, design.short_window_ms, "erb")
        self._pool = self._transforms[0].pooled(MAIN).matrix
        self._top = np.inf

    def narrowed(self, top: float) -> Self:
        """Return a listener that makes up the bands above `top` Hz, as a stream does if its input ends there."""
        listener = copy(self)
        listener._top = top
        return listener

    def rows(self, samples: np.ndarray) -> np.ndarray:
        """Return the tracker's rows for a recording that follows silence."""
        settings = self.settings
        state = row_state(self._pool)
        step = 128 * settings.hop
        front = FrontEnd(settings.rate, settings.rate, settings.hop, *self._transforms)
        if self._top < np.inf:
            front.narrow(self._top)
        parts = [make_rows(*front.process(samples[at : at + step]), state) for at in range(0, len(samples), step)]
        return np.concatenate([np.full((HISTORY, WIDTH), SILENT_DB), *parts])

    def hear(self, samples: np.ndarray) -> Candidates:
        """Find the candidates for onsets, but for those that the recording ends too soon after."""
        assert self._layers
        rows = self.rows(samples)
        onsets, probabilities = all_onsets(forward(onset_inputs(rows, HISTORY), self._layers), HISTORY)
        whole = onsets + self.ages[-1] < len(rows)
        return Candidates(rows, onsets[whole], probabilities[whole])

    def cut(
        self, heard: Candidates, onsets: Sequence[int], lengths: Sequence[float] | float = USUAL_SECONDS
    ) -> Attacks:
        """Return the attacks that begin at these rows. They belong to no label yet."""
        frames = self.ages[-1]
        spectra = np.array([attack_of(heard.rows, onset, frames) for onset in onsets], np.float32)
        return Attacks(
            spectra.reshape(-1, frames + 2, SPECTRA),
            np.full(len(onsets), NO_LABEL, np.int64),
            np.array([heard.rows[onset : onset + frames, LEVEL].max() for onset in onsets], np.float32),
            np.zeros(len(onsets), np.float32) + np.array(lengths, np.float32),
        )

    def of_examples(self, examples: Sequence[Example]) -> tuple[Attacks, Attacks]:
        """Return each example's attack, and what else in them sounds like one, such as a clap's second burst."""
        hop = self.settings.hop
        lead = LEAD_FRAMES * hop
        frames = LEAD_FRAMES + INNER_FRAMES + self.ages[-1] + 2
        slots = np.zeros((len(examples), frames * hop), np.float32)  # they are heard in a row, as one recording
        for slot, example in zip(slots, examples, strict=True):
            joined = np.concatenate((example.lead[-lead:], example.samples[: len(slot) - lead]))
            slot[lead - len(example.lead[-lead:]) :][: len(joined)] = joined
        heard = self.hear(slots.ravel())
        onsets, inner = [], []
        likely = heard.onsets[heard.probabilities > 0.3]
        for start in HISTORY + LEAD_FRAMES + frames * np.arange(len(examples)):
            onsets.append(onset_near(heard, start))
            inner += likely[(likely > onsets[-1]) & (likely < start + INNER_FRAMES)][:1].tolist()
        lengths = [audible_length(example.samples, self.settings.rate, 20) for example in examples]
        return self.cut(heard, onsets, lengths), self.cut(heard, inner)


@cache
def shipped(name: str) -> tuple[tuple[np.ndarray, ...], str]:
    """Return a shipped network's layers, and its credits."""
    with np.load(BUNDLED_FOLDER / name) as file:
        return tuple(file[f"layer_{index}"] for index in range(len(file) - 1)), str(file["credits"])


def listener_for(settings: Settings) -> Listener:
    """Make a listener with the shipped networks, which are for hits."""
    return Listener(settings, ready_networks(shipped(MATCHING_WEIGHTS)[0]).onsets)


def listener_of(tracker: MatchingTracker, settings: Settings) -> Listener:
    """Make a listener that finds onsets just where this tracker does."""
    return Listener(settings, ready_networks(tracker.layers).onsets, tracker.design_for(settings))


def onset_near(heard: Candidates, row: int) -> int:
    """Return the first sure candidate near a row, or else the likeliest, or else the row itself."""
    near = np.flatnonzero((heard.onsets >= row + EARLIEST) & (heard.onsets <= row + LATEST))
    return int(heard.onsets[near[np.argmax(heard.probabilities[near].clip(max=0.5))]]) if len(near) else row
