"""What was learned."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from livedetect.decomposition.models import share_templates
from livedetect.decomposition.templates import NO_LABEL, Templates
from livedetect.labels import keys_for
from livedetect.settings import Settings
from livedetect.settings.tracker_design import TrackerDesign
from livedetect.spectrum.transform import main_transform, short_transform
from livedetect.tracking.shared.attacks import Attacks
from livedetect.tracking.wiring import CueSources, Wiring, wire


@dataclass(frozen=True, eq=False)
class Contents:
    labels: tuple[str, ...]
    settings: Settings
    templates: Templates
    rise_templates: Templates = field(default_factory=Templates)
    layers: tuple[np.ndarray, ...] = ()
    envelopes: tuple[tuple[int, np.ndarray], ...] = ()
    """Label index and band envelopes of a few examples, so that `learn --from` can go on rehearsing them."""
    credits: str = ""
    attacks: Attacks = field(default_factory=Attacks)
    design_name: str = "first"
    gaps: tuple[int, ...] = ()
    """The indices, in messages, of labels that were removed."""
    midi_notes: Mapping[str, int] = field(default_factory=dict)
    midi_channels: Mapping[str, int] = field(default_factory=dict)
    """By label, where the user chose them. Channels count from 1."""
    band: float = 0.0
    """How high the examples reached, in Hz, if they were cut off below `settings.highest_hz`."""

    @property
    def design(self) -> TrackerDesign:
        """That of the learned tracker. Everything that runs or trains one asks here."""
        return self.settings.kind.designs[self.design_name]

    @property
    def midi_keys(self) -> dict[str, tuple[int, int]]:
        return keys_for(self.labels, self.midi_notes, self.midi_channels)

    @property
    def loudness(self) -> np.ndarray:
        """The RMS level of each label at activation 1."""
        lengths = np.linalg.norm(self.templates.spectra.astype(np.float64), axis=1)
        return np.array([lengths[self.templates.owners == i].max(initial=1e-9) for i in range(len(self.labels))])

    @property
    def full_velocity(self) -> np.ndarray:
        """The level of each label at velocity 1."""
        loudness = self.loudness
        return np.full_like(loudness, np.median(loudness)) if self.design.follows_notes else loudness

    def tuned(self, values: Mapping[str, Any]) -> Settings:
        """Its settings with a user's values, as far as those can change after learning."""
        settings = self.settings.tuned(values)
        return settings if share_templates(self.settings, settings) else self.settings.tuned(values, "model")

    def templates_with_room(self) -> Templates:
        """The room's template comes last, and is silent until the room has been heard."""
        if not self.settings.room_seconds:
            return self.templates
        return Templates(np.pad(self.templates.spectra, ((0, 1), (0, 0))), np.append(self.templates.owners, NO_LABEL))

    def wiring(self) -> Wiring:
        templates, rises = self.templates_with_room(), self.rise_templates
        centres = main_transform(self.settings).centres, short_transform(self.settings, self.design).centres
        sources = CueSources(self.labels, *centres, templates.spectra, templates.owners, rises.spectra, rises.owners)
        return wire(self.design, sources)
