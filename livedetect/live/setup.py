"""What a stream listens with: a dictionary, its settings, and for a while a second one for a new label."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from livedetect.engine.analysis import Plan
from livedetect.engine.engine import Engine, check_labels_known
from livedetect.engine.remarks import longest_wait_ms
from livedetect.errors import UserError, suggestion
from livedetect.events import Event
from livedetect.settings import Settings

SHARED_WITH_STOPGAP = ("sensitivity", "floor_db", "gain_db")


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

    def check(self) -> "Setup":
        check_labels_known(self.settings, self.labels)
        for label in sorted(self.muted - set(self.labels)):
            raise UserError(f"The dictionary has no label '{label}' to mute. {suggestion(label, self.labels)}")
        return self

    def live_values(self) -> dict[str, Any]:
        """What the monitor's controls show."""
        shown = {key: getattr(self.settings, key) for key in ("sensitivity", "label_sensitivity", "wait_ms")}
        longest = min(longest_wait_ms(self.plan.dictionary), 500)
        return shown | {
            "name": self.name,
            "muted": sorted(self.muted),
            "paused": self.paused,
            "longest_wait_ms": longest,
        }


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

    def process(self, samples: np.ndarray, updates: int | None = None) -> list[Event]:
        events = self.main.process(samples, updates)
        return events + self._stopgap.process(samples) if self._stopgap else events

    def activations(self) -> np.ndarray:
        """In the order of the setup's labels; 0 for one that is muted."""
        values = np.zeros(len(self._labels), np.float32)
        for engine, (slots, own) in zip(self.all, self._routes, strict=True):
            values[slots] = engine.activations[own]
        return values
