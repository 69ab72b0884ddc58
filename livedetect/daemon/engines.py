"""A stream's engine, and for a while a second one that answers for new labels."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from livedetect.core.events import Event
from livedetect.daemon.config.setup import Setup
from livedetect.engine.engine import Engine
from livedetect.engine.stages import is_fused_already
from livedetect.engine.timbre import Timbre

SHARED_WITH_STOPGAP = ("sensitivity", "floor_db", "gain_db", "tuning_hz")


class EngineGroup:
    """The engines of one setup at one sample rate."""

    def __init__(self, setup: Setup, rate: int) -> None:
        self.main = Engine(setup.plan, rate, replace(setup.settings, label_sensitivity={}))
        self._stopgap = setup.stopgap and Engine(setup.stopgap, rate)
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
            if not engine.is_fused and is_fused_already(engine.stages):
                engine.fuse()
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
