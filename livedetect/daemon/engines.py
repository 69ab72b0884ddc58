"""A stream's engine, and for a while a second one that answers for new labels."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from livedetect.core.events import Event
from livedetect.daemon.config.setup import Setup
from livedetect.engine.engine import Engine
from livedetect.engine.stages import is_fused_already
from livedetect.engine.timbre import OnsetTimbre

SHARED_WITH_STOPGAP = ("sensitivity", "room_guard", "floor_db", "gain_db", "tuning_hz")


class EngineGroup:
    """The engines of one setup at one sample rate. Only `follow` may be called while another thread is analysing."""

    def __init__(self, setup: Setup, rate: int) -> None:
        self.main = Engine(setup.plan, rate, replace(setup.settings, label_sensitivity={}))
        self._stopgap = Engine(setup.stopgap, rate) if setup.stopgap else None
        self.all = [engine for engine in (self.main, self._stopgap) if engine]
        for engine in self.all:
            engine.may_wait = False
        self.follow(setup)
        self.tune()

    def follow(self, setup: Setup) -> None:
        """Take a setup's labels, mutes and velocity ranges at once. Its settings wait for `tune`."""
        self._setup = setup
        self._is_tuned = False
        self._routes = []
        for engine in self.all:
            heard = set() if setup.paused else self._labels_of(engine) - setup.muted
            engine.muted = frozenset(engine.labels) - heard
            engine.velocity_ranges = setup.velocity_ranges
            slots = np.array([setup.labels.index(label) for label in heard], int)
            indices = np.array([engine.labels.index(label) for label in heard], int)
            self._routes.append((slots, indices))
        self._as_they_are = not self._stopgap and not self.main.muted and self.main.labels == setup.labels

    def tune(self) -> None:
        """Give the engines any new settings. The thread that analyses calls this, since an engine also tunes itself."""
        if self._is_tuned:
            return
        self._is_tuned = True
        wanted = self._setup.settings
        for engine in self.all:
            settings = wanted
            if engine is self._stopgap:
                settings = engine.settings.changed({key: getattr(wanted, key) for key in SHARED_WITH_STOPGAP})
            labels = self._labels_of(engine)
            known = {label: value for label, value in wanted.label_sensitivity.items() if label in labels}
            engine.tune(replace(settings, label_sensitivity=known))
            if not engine.is_fused and is_fused_already(engine.stages):
                engine.fuse()

    def _labels_of(self, engine: Engine) -> frozenset[str]:
        """Return the labels that this engine answers for."""
        setup = self._setup
        labels = setup.fresh if engine is self._stopgap else frozenset(setup.labels) - setup.fresh
        return labels.intersection(engine.labels)

    def process(self, samples: np.ndarray, updates: int | None = None) -> list[Event]:
        events = self.main.process(samples, updates)
        return events + self._stopgap.process(samples) if self._stopgap else events

    def onset_level(self, label: str) -> float | None:
        """Return the level of a label's latest onset, in dBFS."""
        engine = self._stopgap if self._stopgap and label in self._setup.fresh else self.main
        return engine.onset_levels.get(label)

    def activations(self) -> np.ndarray:
        return self._by_slot([engine.activations for engine in self.all])

    def levels(self) -> np.ndarray:
        return self._by_slot([engine.levels for engine in self.all])

    def _by_slot(self, by_engine: list[np.ndarray]) -> np.ndarray:
        """Return the engines' values in the order of the setup's labels, with 0 for one that is muted."""
        if self._as_they_are:
            return by_engine[0]
        values = np.zeros(len(self._setup.labels), np.float32)
        for engine_values, (slots, indices) in zip(by_engine, self._routes, strict=True):
            values[slots] = engine_values[indices]
        return values

    def timbres(self) -> Iterator[OnsetTimbre]:
        """Yield the engines' timbres, with their likenesses in the order of the setup's labels."""
        labels = self._setup.labels
        for engine in self.all:
            for timbre in engine.timbres():
                if engine.labels != labels:
                    by_label = dict(zip(engine.labels, timbre.likeness.tolist(), strict=True))
                    likeness = np.array([by_label.get(label, 0) for label in labels], np.float32)
                    timbre = timbre._replace(likeness=likeness / max(likeness.sum(), 1e-30))
                yield timbre
