"""Two strokes at once, and on a stage: python -m benchmarks.overlap [corpus] [validation].

`validation` scores the kits that `python -m bundle.strokes.validation` has written to build/validation.
"""

from dataclasses import replace
from itertools import combinations
from unittest.mock import patch

import numpy as np
from sounds import detect

from benchmarks import CORPUS, ROOT, row, run_chosen
from benchmarks.scoring import figures
from livedetect import learn
from livedetect.evaluation.matching import pair_onsets
from livedetect.files.audio import read_audio
from livedetect.files.tables import read_events
from livedetect.tracking.strokes import tracker
from livedetect.tracking.strokes.decomposition import templates_of


def both_heard(pairs):
    """Of two strokes within 40 ms, how often both are found."""
    both = []
    for truth, found in pairs:
        heard = {true for true, _ in pair_onsets(truth, found, 0.05)}
        both += [{a, b} <= heard for a, b in combinations(truth, 2) if abs(a.onset - b.onset) < 0.04]
    return f"{100 * np.mean(both):.0f}"


def random_templates(attacks):
    return np.random.default_rng(0).random(templates_of(attacks).shape, np.float32) ** 4


def measure(kits):
    """Each is a folder of examples, and its recordings in the same room, by a moved microphone, and beside a band."""

    def scored(name, dictionaries):
        same, moved, band = (
            [
                (read_events(path.with_suffix(".tsv")), detect(dictionary, *read_audio(path)))
                for dictionary, kit in zip(dictionaries, kits, strict=True)
                for path in kit[place]
            ]
            for place in (1, 2, 3)
        )
        row(name, figures(same)[0], both_heard(same), figures(moved)[0], figures(band)[0])

    row("learned", "onset F", "both heard", "moved", "beside a band")
    scored("learn", [learn(kit[0], "drums") for kit in kits])
    scored("--quick", quick := [learn(kit[0], "drums", quick=True) for kit in kits])
    with patch.object(tracker, "templates_of", random_templates):
        scored("--quick, with random templates", [replace(dictionary) for dictionary in quick])


def corpus():
    places = "hands/{}/test", "stage/moved/{}", "stage/band/{}"
    measure(
        [
            (kit / "learn", *(sorted((CORPUS / place.format(kit.name)).glob("*.flac")) for place in places))
            for kit in sorted(CORPUS.glob("hands/*/"))
        ]
    )


def validation():
    kits = [kit for kit in sorted(ROOT.glob("build/validation/*/")) if not kit.name.startswith("voice")]
    measure([(kit / "learn", *(sorted(kit.glob(f"{p}*.flac")) for p in ("same", "moved", "band"))) for kit in kits])


if __name__ == "__main__":
    run_chosen([corpus, validation])
