"""How `levels` follow real recordings, and how likenesses blend on a cajon: python -m benchmarks.levels"""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from scipy.ndimage import maximum_filter1d

from benchmarks import CORPUS, row, run_chosen
from livedetect import Detector, Dictionary, learn
from livedetect.engine.engine import Engine
from livedetect.files.tables import read_events
from livedetect.learning.examples.segments import find_sounds

STEP = 0.02  # seconds, as the daemon sends them
LEAST_LENGTH = 0.15  # the drums' tables have no lengths
FOLDERS = {"piano": "piano/test-*", "drums": "drums/test-solo", "office": "office/test"}


def trace(dictionary, path):
    """Levels, activations and the truth, each (steps, labels)."""
    samples, rate = soundfile.read(path, dtype="float32")
    detector, size, rows = Detector(dictionary, rate), round(STEP * rate), []
    for start in range(0, len(samples) - size, size):
        detector.process(samples[start : start + size])
        rows.append((detector.levels, detector.activations))
    sounding = np.zeros((len(rows), len(dictionary.labels)), bool)
    for event in read_events(path.with_suffix(".tsv")):
        if event.label in dictionary.labels:
            end = max(event.end, event.onset + LEAST_LENGTH * (not dictionary.settings.kind.pitched))
            sounding[int(event.onset / STEP) : int(end / STEP) + 1, dictionary.labels.index(event.label)] = True
    return *np.array(rows).transpose(1, 0, 2), sounding


def levels():
    row("dictionary", "on silent labels, %; and with 120 ms of grace", "loud", "flutter", "the same for activations")
    for name, pattern in FOLDERS.items():
        traces = [trace(Dictionary.load(name), path) for path in sorted(CORPUS.glob(f"{pattern}/*.flac"))]
        *both, sounding = map(np.concatenate, zip(*traces, strict=True))
        figures, lenient = [], maximum_filter1d(sounding, 7, axis=0, origin=3)  # 120 ms more
        for values in both:
            inside = sounding[2:] & sounding[:-2] & (values[2:] > 0) & (values[:-2] > 0)
            flutter = np.abs(np.diff(values, 2, axis=0))[inside].mean() / values[1:-1][inside].mean()
            figures += [
                " and ".join(f"{100 * values[~own].sum() / values.sum():.0f}" for own in (sounding, lenient)),
                f"{np.percentile(values[sounding], 95):.2f}",
                f"{flutter:.2f}",
            ]
        row(name, *figures[:3], ", ".join(figures[3:]))


def _likeness(dictionary, stroke, rate):
    """To the last label."""
    engine = Engine(dictionary, rate, dictionary.tuned({"sensitivity": 1}))
    engine.process(np.pad(stroke[: rate // 4], (rate // 10, 0)))
    return next((timbre.likeness[-1] for timbre in engine.timbres()), np.nan)


def cajon():
    zones = {}
    for path in sorted(CORPUS.glob("hands/cajon/learn/*/take.flac")):
        samples, rate = soundfile.read(path, dtype="float32")
        zones[path.parent.name] = [
            (np.pad(samples[a:b], (0, rate)), rate) for a, b in find_sounds(samples, rate, "hits")
        ]
    with tempfile.TemporaryDirectory() as folder:
        for zone in ("zoneL1", "zoneL7"):
            shutil.copytree(CORPUS / "hands/cajon/learn" / zone, Path(folder, zone), copy_function=shutil.copyfile)
            Path(folder, zone).chmod(0o755)
        dictionary = learn(folder, quick=True)
    for zone, takes in zones.items():
        likenesses = np.array([_likeness(dictionary, *take) for take in takes])
        print(f"{zone}: likeness to zoneL7 {likenesses.round(2)}")
    for share in np.linspace(0, 1, 5):
        pairs = [
            (a[: rate // 4], b[: rate // 4], rate)
            for (a, rate), (b, _) in zip(zones["zoneL1"], zones["zoneL7"], strict=True)
        ]
        mixed = [
            _likeness(dictionary, 0.5 * ((1 - share) * a / np.linalg.norm(a) + share * b / np.linalg.norm(b)), rate)
            for a, b, rate in pairs
        ]
        print(f"a mix with {share:.2f} of zoneL7: {np.nanmean(mixed):.2f}")


if __name__ == "__main__":
    run_chosen([levels, cajon])
