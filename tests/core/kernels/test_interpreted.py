"""With NUMBA_DISABLE_JIT=1 every kernel is plain Python, and `detect` hears what it hears when they are compiled."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from sounds import RATE, mix, played, tone
from toy_yamnet import toy_tone

from livedetect import Dictionary
from livedetect.files.tables import read_events
from livedetect.tracking.table import TRACKERS

FIXTURES = Path(__file__).parents[2] / "fixtures"
KITS = {
    "version-3.ldict": "strokes",
    "version-1.ldict": "strokes",
    "version-3-kit.ldict": "strokes",
    "version-3-piano.ldict": "note",
    "version-2.ldict": "strokes",
    "version-3-strokes.ldict": "strokes",
    "version-3-everyday.ldict": "strokes",
    "version-3-common.ldict": "bark",
}


def short_audio(sound):
    if sound == "bark":
        return toy_tone("Bark", 1.1)
    if sound == "note":
        return mix(0.5, (0.2, tone(64, 0.25, 0.4)))
    return played((0.2, "drum", 0.3), (0.35, "shaker", 0.3))[: RATE // 2]


def test_the_kits_cover_every_tracker():
    assert {Dictionary.load(FIXTURES / kit).settings.tracker for kit in KITS} == set(TRACKERS)


@pytest.mark.slow
@pytest.mark.parametrize("kit", KITS)
def test_interpreted_kernels_give_the_compiled_events(kit, cli, tmp_path, model):
    soundfile.write(tmp_path / "short.wav", short_audio(KITS[kit]), RATE, "FLOAT")
    arguments = ["detect", FIXTURES / kit, tmp_path / "short.wav", "-o"]
    cli(*arguments, tmp_path / "compiled.tsv")
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-m", "livedetect", *arguments, tmp_path / "interpreted.tsv"]
    subprocess.run(command, env=environment, check=True)

    compiled = read_events(tmp_path / "compiled.tsv")
    interpreted = read_events(tmp_path / "interpreted.tsv")
    assert compiled
    assert [event.label for event in interpreted] == [event.label for event in compiled]
    # The compiler sums in another order, so the last bits differ.
    for field in ("onset", "offset", "velocity", "emitted"):
        expected = [getattr(event, field) for event in compiled]
        np.testing.assert_allclose([getattr(event, field) for event in interpreted], expected, atol=0.001)
