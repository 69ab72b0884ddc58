"""Frames to activations and cues, as a dictionary's settings ask. The engine and the rehearsal both run this."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from livedetect.decomposition.beta import BetaDecomposer
from livedetect.decomposition.protocol import Adaptable
from livedetect.decomposition.rise import rise_over
from livedetect.decomposition.room import Room
from livedetect.dictionary import NO_LABEL, Dictionary, Templates
from livedetect.models import for_rises, make_decomposer
from livedetect.settings import Settings
from livedetect.spectrum.bands import erb_centres, log_centres
from livedetect.spectrum.front_end import FrontEnd
from livedetect.spectrum.spans import Spans
from livedetect.spectrum.transform import Transform
from livedetect.spectrum.windows import make_window
from livedetect.tracking.cues import encode_cues, encoder_state
from livedetect.tracking.wiring import KINDS, Sources, Wiring, wire

MOST_FRAMES_A_STEP = 128  # keeps the work in the cache


def main_transform(settings: Settings) -> Transform:
    window = make_window(settings.window, settings.samples(settings.window_ms), settings.samples(settings.fall_ms))
    centres = None
    if settings.bands == "log":
        centres = log_centres(settings.rate, settings.fft_size, settings.bands_per_octave, settings.lowest_hz)
    elif settings.bands == "erb":
        centres = erb_centres(settings.rate, settings.band_count, settings.lowest_hz)
    return Transform(settings.rate, window, settings.fft_size, centres, settings.pre_emphasis)


def short_transform(settings: Settings) -> Transform:
    length = settings.samples(KINDS[settings.sounds].short_window_ms)
    size = 1 << (length - 1).bit_length()
    centres = log_centres(settings.rate, size, 24) if settings.sounds == "notes" else erb_centres(settings.rate, 24)
    return Transform(settings.rate, make_window("asymmetric", length, length // 6), size, centres)


def frames_before_rise(settings: Settings, bands: int) -> np.ndarray:
    return np.zeros((max(1, round(settings.frames(settings.rise_ms))), bands), np.float32)


def _with_room(dictionary: Dictionary) -> Templates:
    """The room's template comes last, and is silent until the room has been heard."""
    templates = dictionary.templates
    if not dictionary.settings.room_seconds:
        return templates
    return Templates(np.pad(templates.spectra, ((0, 1), (0, 0))), np.append(templates.owners, NO_LABEL))


def wiring_of(dictionary: Dictionary) -> Wiring:
    settings, templates, rises = dictionary.settings, _with_room(dictionary), dictionary.rise_templates
    centres = main_transform(settings).centres, short_transform(settings).centres
    sources = Sources(dictionary.labels, *centres, templates.spectra, templates.owners, rises.spectra, rises.owners)
    return wire(settings.sounds, sources)


class Plan:
    """The parts that keep no state, made once and shared by every stream or scene."""

    def __init__(self, dictionary: Dictionary) -> None:
        self.dictionary = dictionary
        self.templates = _with_room(dictionary)
        self.transform = main_transform(dictionary.settings)
        self.bands = len(self.transform.centres)
        self.by_label = Spans((0, self.templates.owners == index) for index in range(len(dictionary.labels)))
        self.wiring = wiring_of(dictionary) if dictionary.settings.tracker == "learned" else None
        self._short = short_transform(dictionary.settings) if self.wiring else None

    def front_end(self, input_rate: int) -> FrontEnd:
        settings = self.dictionary.settings
        return FrontEnd(input_rate, settings.rate, settings.hop, self.transform, self._short)


class Analysis:
    """The state of one stream. Give `process` each of the `steps`, and call `follow_room` after each."""

    def __init__(self, plan: Plan, settings: Settings) -> None:
        self._plan = plan
        self.spectra = plan.templates.spectra.copy()
        self._room = Room(plan.bands, settings.frames(1000 * settings.room_seconds)) if settings.room_seconds else None
        self._earlier, self._room_spectrum = frames_before_rise(settings, plan.bands), np.zeros(plan.bands, np.float32)
        if plan.wiring:
            fall = 10 ** (-plan.wiring.kind.reference_fall * settings.hop_seconds / 20)
            self._encoder = encoder_state(
                plan.wiring.pool, plan.wiring.pulls, fall, self._room_spectrum, settings.sounds == "events"
            )
        self.choose_model(settings)

    def choose_model(self, settings: Settings) -> None:
        transform = self._plan.transform
        self.decomposer = make_decomposer(replace(self._plan.templates, spectra=self.spectra), settings, transform)
        if self._plan.wiring:
            self._rise_decomposer = make_decomposer(
                self._plan.dictionary.rise_templates, for_rises(settings), transform
            )

    def fusable_state(self) -> tuple | None:
        """What `fused.fuse` needs, if it can do this analysis."""
        if self._room or not self._plan.wiring:
            return None
        main, rise = self.decomposer, self._rise_decomposer
        if not isinstance(main, BetaDecomposer) or not isinstance(rise, BetaDecomposer):
            return None
        return main.state, self._earlier, rise.state, self._encoder

    def process(self, frames: np.ndarray, short: np.ndarray, updates: int) -> tuple[np.ndarray, np.ndarray | None]:
        """Each template's activations, and the cues if the tracker is a learned one."""
        activations = self.decomposer.process(frames, updates)
        if not self._plan.wiring:
            return activations, None
        rise = rise_over(frames, self._earlier)
        return activations, encode_cues(
            frames, short, rise, activations, self._rise_decomposer.process(rise, updates), self._encoder
        )

    def steps(self, frames: np.ndarray, short: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Cuts the front end's frames where the room changes."""
        start = 0
        while start < len(frames):
            end = start + (self._room.frames_to_change if self._room else MOST_FRAMES_A_STEP)
            yield frames[start:end], short[start:end]
            start = end

    def follow_room(self, frames: np.ndarray, busy: bool) -> None:
        if self._room and self._room.hear(frames, busy):
            assert isinstance(self.decomposer, Adaptable)
            self.spectra[-1] = self._room_spectrum[:] = self._room.spectrum
            self.decomposer.replace_template(len(self.spectra) - 1, self._room.spectrum)
