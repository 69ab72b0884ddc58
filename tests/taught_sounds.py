"""What the tests of teaching by OSC and by browser share."""

from itertools import combinations

import numpy as np
import soundfile
from sounds import RATE, mix

from livedetect.learning.examples.toy_sounds import toy_sound

THREE = ("shaker", "drum", "bell")
EFFORT = "teach_effort=0.25"


def hits_of(label, folder, count=4):
    rng, path = np.random.default_rng(count), folder / f"{label}-{count}.wav"
    hits = ((0.2 + 0.45 * i, rng.uniform(0.2, 0.4) * toy_sound(label, rng)) for i in range(count))
    soundfile.write(path, mix(0.3 + 0.45 * count, *hits), RATE)
    return path


def check_pairs_are_heard(daemon, player, folder):
    rng = np.random.default_rng(7)
    for pair in combinations(THREE, 2):
        soundfile.write(folder / "pair.wav", mix(0.9, *((0.2, 0.3 * toy_sound(label, rng)) for label in pair)), RATE)
        since = len(daemon.osc.heard)
        player.play(folder / "pair.wav")
        assert set(daemon.osc.labels(since)) == set(pair), (pair, daemon.osc.all("onset", since), daemon.output)
