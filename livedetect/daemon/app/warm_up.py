"""A process that compiles what the first steps will need, while the user is still choosing and recording."""

import os
import tempfile
from pathlib import Path

import numpy as np

from livedetect.dictionary import Dictionary
from livedetect.engine.engine import Engine
from livedetect.ipc.helper import Parent
from livedetect.kits.teacher import load_kernels
from livedetect.learning.command import learn
from livedetect.learning.examples.toy_sounds import RATE, write_examples

BRIEFEST_REHEARSAL = {"rehearsal_minutes": 0.1, "training_steps": 10}


def _listen_with(dictionary: Dictionary) -> None:
    engine = Engine(dictionary, RATE)
    engine.process(np.random.default_rng(0).standard_normal(RATE // 10, np.float32))
    engine.fit()


def _rehearse() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_examples(Path(folder), count=2)
        _listen_with(learn(folder, "drums", **BRIEFEST_REHEARSAL))  # type: ignore[arg-type]


def _compile_all(parent: Parent) -> None:
    """Compile in the order in which a user could first want each, and tell how much is done."""
    steps = (
        lambda: _listen_with(Dictionary.load("piano")),
        load_kernels,
        lambda: _listen_with(Dictionary.load("drums")),
        _rehearse,
    )
    try:
        for done, step in enumerate(steps, 1):
            step()
            parent.send(done / len(steps))
    finally:
        os._exit(0)


if __name__ == "__main__":
    _parent = Parent()
    _parent.serve(lambda _: _compile_all(_parent))
