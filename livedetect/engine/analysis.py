"""Frames to activations and cues, as a dictionary's settings ask. The engine and the rehearsal both run this."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from livedetect.decomposition.model import Bands
from livedetect.decomposition.models import for_rises, model_of
from livedetect.decomposition.rise import frames_before_rise
from livedetect.decomposition.room import Room
from livedetect.dictionary import Dictionary
from livedetect.engine.stages import AnalysisState
from livedetect.settings import Settings
from livedetect.spans import Spans
from livedetect.spectrum.bands import erb_centres
from livedetect.spectrum.bandwidth import extension
from livedetect.spectrum.front_end import FrontEnd
from livedetect.spectrum.transform import main_transform, short_transform
from livedetect.spectrum.tuning import STANDARD_HZ
from livedetect.tracking.cues import EncoderState
from livedetect.tracking.shared.attacks import swelling
from livedetect.tracking.shared.matcher import MatcherState, matcher_state
from livedetect.tracking.shared.network import ready_networks
from livedetect.tracking.shared.patches import Examples, prepare_examples
from livedetect.tracking.shared.rows import MAIN

MOST_FRAMES_A_STEP = 128  # keeps the work in the cache
LONGEST_EVENT = 1.5  # times its label's longest example, where something else keeps its activation up


class Plan:
    """The parts that keep no state, made once and shared by every stream or scene."""

    def __init__(self, dictionary: Dictionary, fusing: bool = False) -> None:
        self.dictionary = dictionary
        self.fusing = fusing
        """Whether engines run the stages in one call. That pays for small blocks only, and doubles the compiling."""
        self.is_ready = True
        """False while the daemon, which is recording already, compiles its kernels."""
        self.templates, self.loudness = dictionary.templates_with_room(), dictionary.loudness
        self.transform = main_transform(dictionary.settings)
        self.bands = len(self.transform.centres)
        self.by_label = Spans((0, self.templates.owners == index) for index in range(len(dictionary.labels)))
        self.wiring = dictionary.wiring() if dictionary.settings.tracker == "learned" else None
        plain = dictionary.settings.tracker == "threshold"
        self._short = None if plain else short_transform(dictionary.settings, dictionary.design)
        if dictionary.settings.tracker == "shared":
            self._networks = ready_networks(dictionary.layers)
            self._examples = prepare_examples(dictionary.attacks, np.array(dictionary.settings.kind.matching.ages))

    def matcher(self) -> MatcherState:
        settings, attacks = self.dictionary.settings, self.dictionary.attacks
        longest = np.maximum.reduceat(attacks.lengths, self._examples.bounds[:-1])[: self._examples.labels]
        frames = LONGEST_EVENT * (longest / settings.hop_seconds + settings.kind.matching.rules.gap)
        pool, rules = self.transform.pooled(MAIN).matrix, settings.kind.matching.rules
        return matcher_state(
            self._networks, self._examples, rules, pool, self.by_label.matrix, frames, swelling(attacks)
        )

    def examples_within(self, top: float) -> Examples:
        """As the front end gives them with `transforms_within`."""
        assert self._short
        attacks, pooled = self.dictionary.attacks, erb_centres(self.dictionary.settings.rate, MAIN)
        main, short = np.split(10 ** (attacks.frames / 10), [MAIN], axis=2)
        powers = np.dstack((main @ extension(pooled, top).T, short @ extension(self._short.centres, top).T))
        return prepare_examples(replace(attacks, frames=10 * np.log10(powers, dtype=np.float32)), self._examples.ages)

    def transforms_within(self, top: float) -> dict[str, Any]:
        assert self._short
        return {"main": self.transform.within(top), "short": self._short.within(top)}

    def front_end(self, input_rate: int) -> FrontEnd:
        settings = self.dictionary.settings
        front = FrontEnd(input_rate, settings.rate, settings.hop, self.transform, self._short)
        self.set_tuning(front, 0)
        return front

    def set_tuning(self, front: FrontEnd, hertz: float) -> None:
        """With 0 it is followed, by the trackers that have learned so. Sounds without pitches have none."""
        if self.dictionary.design.follows_notes and not hertz:
            front.tuning.follow()
        else:
            front.tuning.fix(hertz if hertz and self.dictionary.settings.kind.pitched else STANDARD_HZ)


class Analysis:
    """The state of one stream. Analyse each of the `steps`, and call `follow_room` after each."""

    state: AnalysisState
    """Only with a learned tracker."""

    def __init__(self, plan: Plan, settings: Settings) -> None:
        self._plan = plan
        self.spectra = plan.templates.spectra.copy()
        self.room = Room(plan.bands, settings.frames(1000 * settings.room_seconds)) if settings.room_seconds else None
        self._earlier, self._room_spectrum = frames_before_rise(settings, plan.bands), np.zeros(plan.bands, np.float32)
        if wiring := plan.wiring:
            self._encoder = EncoderState(
                pool=wiring.pool.matrix,
                steps=wiring.steps,
                fall=10 ** (-wiring.design.reference_fall * settings.hop_seconds / 20),
                smoothed=np.zeros(len(wiring.steps), np.float32),
                room=self._room_spectrum,
                with_room=wiring.with_room,
            )
        self.choose_model(settings)

    def choose_model(self, settings: Settings) -> None:
        plan, bands = self._plan, Bands(self._plan.transform.centres, self._plan.transform.scale)
        self.decomposer = model_of(settings).build(replace(plan.templates, spectra=self.spectra), settings, bands)
        if plan.wiring:
            rises = model_of(for_rises(settings)).build(plan.dictionary.rise_templates, for_rises(settings), bands)
            self.state = AnalysisState(self.decomposer.state, self._earlier, rises.state, self._encoder)

    def steps(self, frames: np.ndarray, short: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Cuts the front end's frames where the room changes."""
        start = 0
        while start < len(frames):
            end = start + (self.room.frames_to_change if self.room else MOST_FRAMES_A_STEP)
            yield frames[start:end], short[start:end]
            start = end

    def follow_room(self, frames: np.ndarray, busy: bool) -> None:
        if self.room and self.room.hear(frames, busy):
            self.spectra[-1] = self._room_spectrum[:] = self.room.spectrum
            self.decomposer.replace_template(len(self.spectra) - 1, self.room.spectrum)
