"""What a stream listens with: a dictionary, its settings, and for a while a second one for a new label."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from livedetect.decomposition.templates import Templates
from livedetect.dictionary import Dictionary
from livedetect.dictionary.slots import slots_of
from livedetect.engine.analysis import Plan
from livedetect.engine.engine import Engine, check_labels_known
from livedetect.engine.remarks import longest_wait_ms
from livedetect.engine.timbre import Timbre
from livedetect.errors import UserError, suggestion
from livedetect.events import Event
from livedetect.live.config import StreamConfig
from livedetect.settings import Settings
from livedetect.teaching.protocol import Origin

SHARED_WITH_STOPGAP = ("sensitivity", "floor_db", "gain_db", "tuning_hz")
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
        return self.settings.tracker == "learned" and self.plan.dictionary.design.follows_notes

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
        () if dictionary is BLANK else slots_of(dictionary),
        stream.mute,
        name=stream.name,
        notes=over(dictionary.midi_notes, "note."),
        channels=over(dictionary.midi_channels, "channel."),
    ).check()


class EngineGroup:
    """The engines of one setup at one sample rate."""

    def __init__(self, setup: Setup, rate: int) -> None:
        self.main = Engine(setup.plan.dictionary, rate, plan=setup.plan)
        self._stopgap = setup.stopgap and Engine(setup.stopgap.dictionary, rate, plan=setup.stopgap)
        self.all = [engine for engine in (self.main, self._stopgap) if engine]
        self.tune(setup)

    def tune(self, setup: Setup) -> None:
        self._labels = setup.labels
        self._routes = []
        for engine in self.all:
            own = (setup.fresh if engine is self._stopgap else set(setup.labels) - setup.fresh) & set(engine.labels)
            engine.muted = frozenset(engine.labels) - (set() if setup.paused else own - setup.muted)
            settings = setup.settings
            if engine is self._stopgap:
                settings = engine.settings.changed({key: getattr(settings, key) for key in SHARED_WITH_STOPGAP})
            known = {label: value for label, value in setup.settings.label_sensitivity.items() if label in own}
            engine.tune(replace(settings, label_sensitivity=known))
            heard = [label for label in engine.labels if label not in engine.muted]
            self._routes.append(
                [np.array([order.index(label) for label in heard], int) for order in (setup.labels, engine.labels)]
            )
        self._as_they_are = not self._stopgap and not self.main.muted and self.main.labels == setup.labels

    def process(self, samples: np.ndarray, updates: int | None = None) -> list[Event]:
        events = self.main.process(samples, updates)
        return events + self._stopgap.process(samples) if self._stopgap else events

    def activations(self) -> np.ndarray:
        return self._by_slot([engine.activations for engine in self.all])

    def levels(self) -> np.ndarray:
        return self._by_slot([engine.levels for engine in self.all])

    def _by_slot(self, each: list[np.ndarray]) -> np.ndarray:
        """In the order of the setup's labels; 0 for one that is muted."""
        if self._as_they_are:
            return each[0]
        values = np.zeros(len(self._labels), np.float32)
        for own_values, (slots, own) in zip(each, self._routes, strict=True):
            values[slots] = own_values[own]
        return values

    def timbres(self) -> Iterator[Timbre]:
        """With their likenesses in the order of the setup's labels."""
        for engine in self.all:
            for timbre in engine.timbres():
                if engine.labels != self._labels:
                    by_label = dict(zip(engine.labels, timbre.likeness.tolist(), strict=True))
                    likeness = np.array([by_label.get(label, 0) for label in self._labels], np.float32)
                    timbre = timbre._replace(likeness=likeness / max(likeness.sum(), 1e-30))
                yield timbre
