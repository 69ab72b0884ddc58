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
from livedetect.tracking.attack_spectra import attack_spectra


class Plan:
    is_ready = True
    """False while the daemon, which is recording already, waits for its kernels."""

    def __init__(self, dictionary: Dictionary) -> None:
        self.dictionary = dictionary
        self.tracker = dictionary.tracker.equipped()
        self.loudness = dictionary.loudness
        self.basis = dictionary.basis()
        self.templates = self.basis.templates
        self.transform = self.basis.transform
        self.short = self.tracker.short_transform(dictionary.settings)

    @cached_property
    def parts(self) -> Any:
        """The tracker's parts are prepared late, since that may run kernels."""
        return self.tracker.prepare(self.basis)

    @cached_property
    def attack_spectra(self) -> np.ndarray | None:
        return attack_spectra(self.tracker, self.dictionary.settings, len(self.dictionary.labels))

    @cached_property
    def full_velocity_db(self) -> dict[str, float]:
        """The level of each label, in dBFS, that gives velocity 1 unless the user has chosen a range."""
        levels = np.round(20 * np.log10(self.dictionary.full_velocity), 1)
        return dict(zip(self.dictionary.labels, levels.tolist(), strict=True))

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the parts, whose arrays would lose their alignment."""
        return {name: value for name, value in vars(self).items() if name != "parts"}

    def front_end(self, input_rate: int) -> FrontEnd:
        settings = self.dictionary.settings
        front = FrontEnd(input_rate, settings.rate, settings.hop, self.transform, self.short)
        self.set_tuning(front, 0)
        return front

    def set_tuning(self, front: FrontEnd, hertz: float) -> None:
        """Fix the pitch of A4. With 0, a tracker that has learned to follow it does so."""
        if self.tracker.follows_notes and not hertz:
            front.tuning.follow()
        elif hertz and self.dictionary.settings.kind.pitched:
            front.tuning.fix(hertz)
        else:
            front.tuning.fix(STANDARD_HZ)


class StreamDecomposition:
    """One stream's decomposition, whose last template may follow the room."""

    def __init__(self, plan: Plan, settings: Settings) -> None:
        self._plan = plan
        self.spectra = plan.templates.spectra.copy()
        self.room = Room(self.spectra.shape[1], settings.frames(1000 * settings.room_seconds))
        self.choose_model(settings)

    def choose_model(self, settings: Settings) -> None:
        templates = replace(self._plan.templates, spectra=self.spectra)
        self.decomposer = decomposer_for(templates, settings, self._plan.transform)

    def follow_room(self, frames: np.ndarray, busy: bool) -> None:
        """Let the room hear frames, of which there are at most its `frames_to_change`."""
        if self.room.hear(frames, busy):
            self.spectra[-1] = self.room.spectrum
            self.decomposer.replace_template(len(self.spectra) - 1, self.room.spectrum)
