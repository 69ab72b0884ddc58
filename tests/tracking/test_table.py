"""A new tracker is one class, a `learn`, and a line in the table."""

import sys
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest
from sounds import RATE, mix, tone

from livedetect import Dictionary, UserError, learn
from livedetect.engine.engine import Engine
from livedetect.tracking.changes import OFFSET, ONSET
from livedetect.tracking.table import TRACKERS
from livedetect.tracking.tracker import Tracker


class LoudestState(NamedTuple):
    owners: np.ndarray
    floors: np.ndarray
    sounding: np.ndarray

    def step(self, frames, short, activations, first, updates, rules):
        changes = []
        for now, row in enumerate(activations, first):
            label = self.owners[row.argmax()] if row.max() > self.floors[self.owners[row.argmax()]] else -1
            if label != self.sounding[0]:
                changes += [(now, own, kind, now, 1, 0, 0) for own, kind in ((*self.sounding, OFFSET), (label, ONSET))]
                self.sounding[0] = label
        return np.array([change for change in changes if change[1] >= 0], float).reshape(-1, 7)


@dataclass(frozen=True, eq=False)
class Loudest(Tracker):
    floors: np.ndarray
    learner = "learns_loudest"

    @classmethod
    def read(cls, header, array, settings):
        return cls(array("floors", np.float32, 1))

    def stored(self):
        return {}, {"floors": self.floors}

    def start(self, parts, settings, room):
        return LoudestState(parts.templates.owners, self.floors, np.array([-1]))


def learn_loudest(lesson):
    return replace(lesson.templates(lesson.material), tracker=Loudest(np.float32([0.5, 0.5, 9])))


def test_a_toy_tracker_is_learned_stored_and_run(tones, cli, tmp_path, monkeypatch):
    with pytest.raises(UserError, match="one of threshold, learned, shared, strokes, everyday, common, auto"):
        learn(tones / "examples", "paper-mirex", tracker="loudest")
    monkeypatch.setitem(TRACKERS, "loudest", Loudest)
    monkeypatch.setitem(sys.modules, "learns_loudest", SimpleNamespace(learn=learn_loudest))
    cli("learn", tones / "examples", "--preset", "paper-mirex", "--set", "tracker=loudest", "-o", tmp_path / "a.ldict")
    notes = mix(2, (0.2, tone(64, 0.4)), (0.8, tone(69, 0.4)), (1.4, tone(60, 0.4)))
    events = Engine(Dictionary.load(tmp_path / "a.ldict"), RATE).process(notes)
    assert [(event.label, round(event.onset, 1)) for event in events if event.offset] == [("E4", 0.2), ("C4", 1.4)]
    assert "tracker=loudest" in cli("info", tmp_path / "a.ldict", "--all")
