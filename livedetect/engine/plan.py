"""A dictionary made ready to run: the parts that keep no state, which every stream or scene shares."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from livedetect.core.settings import Settings
from livedetect.decomposition.models import decomposer_for
from livedetect.decomposition.room import Room
from livedetect.dictionary import Dictionary
from livedetect.spectrum.front_end import FrontEnd
from livedetect.spectrum.tuning import STANDARD_HZ


class Plan:
    is_ready = True
    """False while the daemon, which is recording already, waits for its kernels."""

    def __init__(self, dictionary: Dictionary) -> None:
        self.dictionary, self.tracker, self.basis = dictionary, dictionary.tracker, dictionary.basis()
        self.templates, self.transform, self.loudness = self.basis.templates, self.basis.transform, dictionary.loudness
        self.short = self.tracker.short_transform(dictionary.settings)

    @cached_property
    def parts(self) -> Any:
        """The tracker's. Late, since it may run kernels."""
        return self.tracker.prepare(self.basis)

    def __getstate__(self) -> dict[str, Any]:
        """Not the parts, whose arrays would lose their alignment."""
        return {name: value for name, value in vars(self).items() if name != "parts"}

    def front_end(self, input_rate: int) -> FrontEnd:
        settings = self.dictionary.settings
        front = FrontEnd(input_rate, settings.rate, settings.hop, self.transform, self.short)
        self.set_tuning(front, 0)
        return front

    def set_tuning(self, front: FrontEnd, hertz: float) -> None:
        """With 0 it is followed, by the trackers that have learned so. Sounds without pitches have none."""
        if self.tracker.follows_notes and not hertz:
            front.tuning.follow()
        else:
            front.tuning.fix(hertz if hertz and self.dictionary.settings.kind.pitched else STANDARD_HZ)


class StreamDecomposition:
    """One stream's, whose last template may follow the room."""

    def __init__(self, plan: Plan, settings: Settings) -> None:
        self._plan, self.spectra = plan, plan.templates.spectra.copy()
        self.room = Room(self.spectra.shape[1], settings.frames(1000 * settings.room_seconds))
        self.choose_model(settings)

    def choose_model(self, settings: Settings) -> None:
        templates = replace(self._plan.templates, spectra=self.spectra)
        self.decomposer = decomposer_for(templates, settings, self._plan.transform)

    def follow_room(self, frames: np.ndarray, busy: bool) -> None:
        """Takes at most the room's `frames_to_change`."""
        if self.room.hear(frames, busy):
            self.spectra[-1] = self.room.spectrum
            self.decomposer.replace_template(len(self.spectra) - 1, self.room.spectrum)
