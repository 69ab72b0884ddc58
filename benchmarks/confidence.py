"""Whether `Event.confidence` means what it says: python -m benchmarks.confidence [corpus] [fit].

`fit` gives each tracker's calibration from material that is no test's. It needs what `bundle.strokes.validation` and
`bundle.drums.validation` have written to build/validation and build/drum-validation.
"""

from itertools import pairwise

import numpy as np
from scipy.optimize import minimize
from scipy.special import logit
from sounds import detect

from benchmarks import CORPUS, ROOT, row, run_chosen
from benchmarks.scoring import PIANO_TESTS, heard
from livedetect import Dictionary, learn
from livedetect.core.settings.presets import load_preset
from livedetect.evaluation.matching import pair_onsets
from livedetect.learning.pipeline import learn_from

EDGES = 0, 0.5, 0.7, 0.9, 1.01


def judged(dictionary, pairs, tolerance=0.05):
    """Rows of confidence, whether it is right, and the log odds before calibration. A long sound may be heard late."""
    (slope, offset), rows = dictionary.tracker.calibration, []
    for truth, found in pairs:
        right = {event for _, event in pair_onsets(truth, found, tolerance)}
        if dictionary.settings.sounds == "events":
            right = {f for f in found for t in truth if f.label == t.label and t.onset - 0.25 <= f.onset <= t.end}
        rows += [(f.confidence, f in right, (logit(f.confidence) - offset) / slope) for f in found]
    return rows


def of(dictionary, folders, tolerance=0.05):
    return judged(dictionary, heard(dictionary, folders)[0], tolerance)


def own(folders, preset, tests, **settings):
    return [r for at in folders for r in of(learn(at / "learn", preset, quick=True, **settings), [at / tests])]


def corpus():
    row("right, of events with a confidence", *(f"{low} to {min(high, 1)}" for low, high in pairwise(EDGES)))
    hits = [*sorted(CORPUS.glob("hands/*/")), *sorted(CORPUS.glob("beatbox/*/"))]
    tasks = {
        "own hits": lambda: own(hits, "drums", "test"),
        "own everyday sounds": lambda: own([*sorted(CORPUS.glob("sites/*/")), CORPUS / "home"], "scene", "test"),
        "drums": lambda: of(Dictionary.load("drums"), ["drums/test-solo", "drums/test-kit", "drums/test-band"]),
        "piano": lambda: of(Dictionary.load("piano"), PIANO_TESTS),
        "instruments": lambda: of(
            Dictionary.load("instruments"), ["singing/test", "guitar/test", "ensemble/test"], 0.1
        ),
        "office": lambda: of(Dictionary.load("office"), ["office/test"]),
    }
    for name, task in tasks.items():
        confidence, right, _ = np.array(task()).T
        groups = [(confidence >= low) & (confidence < high) for low, high in pairwise(EDGES)]
        row(name, *(f"{100 * right[g].mean():.0f} % of {g.sum()}" if g.any() else "" for g in groups))


def made_up_sites(count=50):
    from bundle.everyday.sites import load_sources, make_site
    from bundle.training.sounds.library import load_library

    sources, settings, rows = (
        load_sources(load_library(CORPUS, CORPUS.parent / "training", 100), CORPUS, True, 200),
        load_preset("scene"),
        [],
    )
    for index in range(count):
        site = make_site(sources, np.random.default_rng([77, index]))
        dictionary = learn_from(site.material, settings, None, lambda *_: None, quick=True)[0]
        rows += judged(dictionary, [(site.events, detect(dictionary, site.samples, settings.rate))])
    return rows


def fit():
    row("tracker", "slope", "offset", "events")
    kits = sorted(ROOT.glob("build/validation/*/"))
    tasks = {
        "strokes": lambda: own(kits, "drums", "."),
        "everyday": made_up_sites,
        "learned, hits": lambda: of(Dictionary.load("drums"), sorted(ROOT.glob("build/drum-validation/*/"))),
        "learned, struck": lambda: of(Dictionary.load("piano"), ["piano/learn-close", "piano/learn-room"]),
        "learned, held": lambda: of(Dictionary.load("instruments"), ["ensemble/learn"], 0.1),
    }
    for name, task in tasks.items():
        _, right, odds = np.array(task()).T
        signs, odds = 1 - 2 * right, odds.clip(-15, 15)
        line = minimize(lambda x, s=signs, o=odds: np.logaddexp(0, s * (x[0] * o + x[1])).mean(), (1, 0)).x
        row(name, *line.round(2), len(odds))


if __name__ == "__main__":
    run_chosen([corpus, fit])
