"""What a stream listens with: a dictionary, its settings, and for a while a second one for a new label."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from livedetect.config.file import StreamConfig
from livedetect.core.errors import UserError, suggestion
from livedetect.decomposition.templates import Templates
from livedetect.dictionary import Dictionary
from livedetect.dictionary.slots import slots_of
from livedetect.engine.engine import check_labels_known
from livedetect.engine.plan import Plan
from livedetect.engine.remarks import longest_wait_ms
from livedetect.settings import Settings
from livedetect.teaching.protocol import Origin

_BLANK_SETTINGS = Settings(rate=32000, window="asymmetric", window_ms=32, bands="erb", band_count=96, updates=1)
BLANK = Dictionary(("",), _BLANK_SETTINGS, Templates(np.ones((1, 96), np.float32), np.zeros(1, np.int64)))
"""What a stream listens with before it has been taught: it gives a spectrum, and no label."""


@dataclass(frozen=True)
class Setup:
    """`labels` are those sent out. `stopgap` answers for `fresh` labels until the main dictionary has learned them."""

    plan: Plan
    settings: Settings
    labels: tuple[str, ...] = ()
    muted: frozenset[str] = frozenset()
    paused: bool = False
    stopgap: Plan | None = None
    fresh: frozenset[str] = frozenset()
    name: str = ""
    notes: Mapping[str, int] = field(default_factory=dict)
    channels: Mapping[str, int] = field(default_factory=dict)
    origin: Origin = field(default_factory=Origin)

    def check(self) -> "Setup":
        check_labels_known(self.settings, self.labels)
        for named, purpose in ((self.muted, "to mute"), ({*self.notes, *self.channels}, "to give a MIDI key")):
            for label in sorted(named - set(self.labels)):
                raise UserError(f"The dictionary has no label '{label}' {purpose}. {suggestion(label, self.labels)}")
        return self

    @property
    def adapts(self) -> bool:
        """To playing that has no labels."""
        return self.plan.tracker.follows_notes

    def live_values(self) -> dict[str, Any]:
        """What the monitor's controls show."""
        keys = "sensitivity", "label_sensitivity", "wait_ms", "gain_db", "floor_db", "tuning_hz"
        return {key: getattr(self.settings, key) for key in keys} | {
            "name": self.name,
            "muted": sorted(self.muted),
            "paused": self.paused,
            "adapts": self.adapts,
            "longest_wait_ms": min(longest_wait_ms(self.plan.dictionary), 500),
        }


def setup_for(stream: StreamConfig, plan: Plan) -> Setup:
    dictionary = plan.dictionary

    def over(own: Mapping[str, int], prefix: str) -> dict[str, int]:
        kept = {label: value for label, value in own.items() if label in dictionary.labels}
        return kept | {key.removeprefix(prefix): value for key, value in stream.keys.items() if key.startswith(prefix)}

    return Setup(
        plan,
        dictionary.tuned(stream.settings),
        () if dictionary.labels == BLANK.labels else slots_of(dictionary),
        stream.mute,
        name=stream.name,
        notes=over(dictionary.midi_notes, "note."),
        channels=over(dictionary.midi_channels, "channel."),
    ).check()
