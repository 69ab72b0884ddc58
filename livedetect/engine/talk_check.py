"""Says whether a clip has talk in it, by the built-in kit `common`."""

import numpy as np

from livedetect.dictionary import BUNDLED_FOLDER, Dictionary
from livedetect.engine.engine import Engine
from livedetect.engine.plan import Plan

# Leaving a clip out in vain does less harm than keeping talk.
EAGER = {"sensitivity.talk": 1, "floor_db": -120}
TAIL_SECONDS = 0.6  # of silence, so that the clip's end is judged too


class TalkCheck:
    def __init__(self) -> None:
        """Raise a UserError if the kit cannot run."""
        self._plan = Plan(Dictionary.load(BUNDLED_FOLDER / "common.ldict"))
        self._settings = self._plan.dictionary.tuned(EAGER)

    def hears_talk(self, samples: np.ndarray, rate: int) -> bool:
        events = Engine(self._plan, rate, self._settings).process(np.pad(samples, (0, round(TAIL_SECONDS * rate))))
        return any(event.label == "talk" for event in events)
