"""What ten corrections on the page gain: python -m benchmarks.corrections [home] [hands].

The dictionary is learned with --quick. For each test recording in turn, a user who knows the truth marks ten sounds in
the case's other recordings, and that one is scored. Mistakes are marked first; where there are too few, right events
make up the ten. Five random choices are averaged.
"""

import numpy as np
from sounds import detect

from benchmarks import CORPUS, row, run_chosen
from livedetect import learn
from livedetect.core.labels import BACKGROUND
from livedetect.dictionary.kit import CORRECTION, Kit, StoredExample
from livedetect.engine.engine import Engine
from livedetect.evaluation.matching import f_measure, pair_onsets
from livedetect.files.audio import read_audio
from livedetect.files.tables import read_events
from livedetect.ipc.messages import Excerpt
from livedetect.learning.examples.stored import encoded
from livedetect.learning.relearning import corrected

CORRECTIONS, TRIALS = 10, 5


def marks_of(dictionary, samples, rate, truth, tolerance):
    """Whether it was right, and the correction, for what the page would list. Two sounds at once are left alone."""
    engine = Engine(dictionary, rate)
    found = [event for event in engine.process(samples) if event.offset is None]
    right = {event for _, event in pair_onsets(truth, found, tolerance)}
    padded, marks = np.pad(samples, 2 * rate), []
    for event in (*found, *engine.unknown):
        near = [true.label for true in truth if abs(true.onset - event.onset) <= tolerance]
        during = any(true.onset < event.onset < true.end for true in truth)
        if len(near) == 1 or (not near and event.label and not during):
            excerpt = padded[round((event.onset + 2 - Excerpt.LEAD_SECONDS) * rate) :][: round(Excerpt.SECONDS * rate)]
            marks.append(
                (event in right, StoredExample(encoded(excerpt, rate), near[0] if near else BACKGROUND, CORRECTION))
            )
    return marks


def counts(dictionary, samples, rate, truth, tolerance):
    found = detect(dictionary, samples, rate)
    return np.array([len(pair_onsets(truth, found, tolerance)), len(truth), len(found)])


def measure(case, preset, tolerance):
    dictionary = learn(CORPUS / case / "learn", preset, quick=True)
    paths = sorted((CORPUS / case / "test").glob("*.flac"))
    takes = [(*read_audio(path), read_events(path.with_suffix(".tsv")), tolerance) for path in paths]
    marks = [marks_of(dictionary, *take) for take in takes]
    before, after, made = sum(counts(dictionary, *take) for take in takes), np.zeros((TRIALS, 3)), []
    for index, take in enumerate(takes):
        others = [mark for other, own in enumerate(marks) if other != index for mark in own]
        for trial in range(TRIALS):
            shuffled = [others[i] for i in np.random.default_rng(trial).permutation(len(others))]
            chosen = sorted(shuffled, key=lambda mark: mark[0])[:CORRECTIONS]
            after[trial] += counts(corrected(dictionary, Kit(tuple(correction for _, correction in chosen))), *take)
            made.append(sum(not was_right for was_right, _ in chosen))
    scores = [100 * f_measure(*own) for own in after]
    spread = f"{np.mean(scores):.1f} ({min(scores):.1f} to {max(scores):.1f})"
    row(case, f"{np.mean(made):.1f}", f"{100 * f_measure(*before):.1f}", spread)


def home():
    measure("home", "scene", 0.1)


def hands():
    for case in ("cajon", "body", "snare"):
        measure(f"hands/{case}", "drums", 0.05)


if __name__ == "__main__":
    row("case", "mistakes among the ten", "onset F before", "after")
    run_chosen([home, hands])
