"""A process that compiles what the first steps will need, while the user is still choosing and recording."""

import os
import tempfile
from pathlib import Path

import numpy as np

from livedetect.daemon.app.compilers import BUILT_IN_KITS, OWN_SOUNDS
from livedetect.dictionary import Dictionary
from livedetect.engine.engine import Engine
from livedetect.ipc.helper import Parent
from livedetect.ipc.scheduling import lower_priority
from livedetect.kits.teacher import load_kernels
from livedetect.learning.command import learn
from livedetect.learning.examples.toy_sounds import RATE, write_examples

LATER_NICENESS = 10  # only the first step is one that the user may wait for
BRIEFEST_REHEARSAL = {"rehearsal_minutes": 0.1, "training_steps": 10}


def _listen_with(dictionary: Dictionary) -> None:
    engine = Engine(dictionary, RATE)
    engine.process(np.random.default_rng(0).standard_normal(RATE // 10, np.float32))
    engine.fit()


def _rehearse() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_examples(Path(folder), count=2)
        _listen_with(learn(folder, "drums", **BRIEFEST_REHEARSAL))  # type: ignore[arg-type]


STEPS = {
    OWN_SOUNDS: (load_kernels, _rehearse),
    BUILT_IN_KITS: (lambda: _listen_with(Dictionary.load("piano")), lambda: _listen_with(Dictionary.load("drums"))),
}


def _compile(part: str, parent: Parent) -> None:
    """Compile one part, and tell how much of it is done."""
    try:
        for done, step in enumerate(STEPS[part], 1):
            step()
            parent.send(done / len(STEPS[part]))
            lower_priority(LATER_NICENESS)
    finally:
        os._exit(0)


if __name__ == "__main__":
    _parent = Parent(niceness=0)
    _parent.serve(lambda part: _compile(part, _parent))
