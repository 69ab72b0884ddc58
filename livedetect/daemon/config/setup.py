"""What a stream listens with: a dictionary, its settings, and for a while a second one for a new label."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from livedetect.core.settings import Settings
from livedetect.decomposition.templates import Templates
from livedetect.dictionary import Dictionary
from livedetect.dictionary.kit import Values
from livedetect.dictionary.slots import slots_of
from livedetect.dictionary.values import parsed, values_of
from livedetect.dictionary.velocity import VelocityRanges
from livedetect.engine.plan import Plan
from livedetect.engine.remarks import longest_wait_ms
from livedetect.tracking.designs.parts import GuardRules

_BLANK_SETTINGS = Settings(rate=32000, window="asymmetric", window_ms=32, bands="erb", band_count=96, updates=1)
BLANK = Dictionary(("",), _BLANK_SETTINGS, Templates(np.ones((1, 96), np.float32), np.zeros(1, np.int64)))
"""What a stream listens with before it has been taught: it gives a spectrum, and no label."""


@dataclass(frozen=True)
class Setup:
    """All that a stream listens with. `labels` are those sent out, in the order of their indices.

    `stopgap` answers for the `fresh` labels until the main dictionary has learned them.
    """

    plan: Plan
    settings: Settings
    labels: tuple[str, ...] = ()
    muted: frozenset[str] = frozenset()
    paused: bool = False
    stopgap: Plan | None = None
    fresh: frozenset[str] = frozenset()
    name: str = ""
    midi_notes: Mapping[str, int] = field(default_factory=dict)
    midi_channels: Mapping[str, int] = field(default_factory=dict)
    velocity_ranges: VelocityRanges = field(default_factory=dict)

    def with_values(self, values: Values) -> "Setup":
        """Return the setup with these live values and no others. Those of labels that it lacks are left out."""
        return replace(self, **parsed(self.plan.dictionary, self.labels, values)._asdict())

    def changed(self, changes: Values) -> "Setup":
        return self.with_values(values_of(self) | changes)

    @property
    def adapts(self) -> bool:
        """Whether the dictionary can adapt to playing that has no labels."""
        return self.plan.tracker.adapts

    def live_values(self) -> dict[str, Any]:
        """Return what the page's controls show."""
        keys = "sensitivity", "label_sensitivity", "wait_ms", "gain_db", "floor_db", "tuning_hz", "room_guard"
        return {key: getattr(self.settings, key) for key in keys} | {
            "name": self.name,
            "muted": sorted(self.muted),
            "velocity_ranges": self.velocity_ranges,
            "full_velocity_db": (self.stopgap.full_velocity_db if self.stopgap else {}) | self.plan.full_velocity_db,
            "paused": self.paused,
            "adapts": self.adapts,
            "is_guarded": self.plan.tracker.guard_rules(self.settings) != GuardRules(),
            "pitched": (self.stopgap or self.plan).dictionary.settings.kind.pitched,
            "longest_wait_ms": min(longest_wait_ms(self.plan.dictionary), 500),
        }


def setup_for(name: str, plan: Plan, changes: Values) -> Setup:
    dictionary = plan.dictionary
    labels = () if dictionary.labels == BLANK.labels else slots_of(dictionary)
    return Setup(plan, dictionary.settings, labels, name=name).with_values(values_of(dictionary) | changes)
