"""What was learned."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from livedetect.core.kernels.spans import Spans
from livedetect.core.labels import typed_names
from livedetect.core.settings import Settings
from livedetect.decomposition.models import share_templates
from livedetect.decomposition.templates import NO_LABEL, Templates
from livedetect.dictionary.kit import Kit
from livedetect.dictionary.velocity import VelocityRanges
from livedetect.spectrum.transform import main_transform
from livedetect.tracking.table import PLAIN
from livedetect.tracking.tracker import Basis, Tracker


def as_labelled(by_label: Mapping[str, float], labels: tuple[str, ...]) -> dict[str, float]:
    """Return settings' values by these labels. Settings spell a drum named b2 as the note B2."""
    names = typed_names(labels) if by_label else {}
    return {names.get(label, label): value for label, value in by_label.items()}


@dataclass(frozen=True, eq=False)
class Contents:
    """All that a dictionary's file holds."""

    labels: tuple[str, ...]
    settings: Settings
    templates: Templates
    tracker: Tracker = PLAIN
    credits: str = ""
    gaps: tuple[int, ...] = ()
    """The indices, in messages, of labels that were removed."""
    midi_notes: Mapping[str, int] = field(default_factory=dict)
    midi_channels: Mapping[str, int] = field(default_factory=dict)
    """By label, where the user chose them. Channels count from 1."""
    band: float = 0.0
    """How high the examples reached, in Hz, if they were cut off below `settings.highest_hz`."""
    muted: frozenset[str] = frozenset()
    velocity_ranges: VelocityRanges = field(default_factory=dict)
    kit: Kit = field(default_factory=Kit)

    def with_tracker(self, **fields: Any) -> Self:
        return replace(self, tracker=replace(self.tracker, **fields))

    @property
    def loudness(self) -> np.ndarray:
        """The RMS level of each label at activation 1."""
        lengths = np.linalg.norm(self.templates.spectra.astype(np.float64), axis=1)
        return np.array([lengths[self.templates.owners == i].max(initial=1e-9) for i in range(len(self.labels))])

    @property
    def full_velocity(self) -> np.ndarray:
        """The level of each label at velocity 1."""
        loudness = self.loudness
        return np.full_like(loudness, np.median(loudness)) if self.tracker.follows_notes else loudness

    def tuned(self, values: Mapping[str, Any]) -> Settings:
        """Return its settings with a user's values, as far as those can change after learning."""
        settings = self.settings.tuned(values)
        settings = replace(settings, label_sensitivity=as_labelled(settings.label_sensitivity, self.labels))
        return settings if share_templates(self.settings, settings) else self.settings.tuned(values, "model")

    def basis(self) -> Basis:
        templates = self.templates
        if self.settings.room_seconds:  # its template is silent until the room has been heard
            templates = Templates(np.pad(templates.spectra, ((0, 1), (0, 0))), np.append(templates.owners, NO_LABEL))
        by_label = Spans((0, templates.owners == index) for index in range(len(self.labels)))
        return Basis(self.labels, self.settings, templates, main_transform(self.settings), by_label)
