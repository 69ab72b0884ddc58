"""The loudspeakers' sound, taken out: python -m benchmarks.loudspeakers [corpus] [validation] [cost]."""

import time
from functools import cache

import numpy as np
import soundfile
from sounds import detect

from benchmarks import CORPUS, row, run_chosen, shows
from benchmarks.scoring import figures
from livedetect import Dictionary, learn
from livedetect.files.tables import read_events
from livedetect.spectrum.echo import canceller_for, load_echo_kernels


@cache
def dictionary_of(source):
    return Dictionary.load(source) if source == "piano" else learn(source, "drums")


def validation():
    row("made-up shows", "onset F: the player alone", "with loudspeakers", "and --reference", "dB of echo removed")
    for name, made in (("strokes", shows.struck()), ("piano", shows.duets())):
        pairs, removed = [], []
        for show in made:
            heard = show.player + show.echo
            left = canceller_for(show.rate, 1).process(heard, show.reference.T)
            inputs = (show.player, None), (heard, None), (heard, show.reference)
            found = (detect(dictionary_of(show.source), own, show.rate, reference) for own, reference in inputs)
            pairs.append([(show.events, events) for events in found])
            removed.append(10 * np.log10(show.echo.var() / (left - show.player).var()))
        row(name, *(figures(own)[0] for own in zip(*pairs, strict=True)), f"{np.mean(removed):.1f}")


def corpus():
    row("recordings", "onset F", "with --reference", "delay")
    tasks = {"strokes": "stage/speakers/*/*.flac", "piano": "stage/piano/*.flac"}
    for name, pattern in tasks.items():
        pairs = []
        for path in sorted(CORPUS.glob(pattern)):
            samples, rate = soundfile.read(path, dtype="float32")
            source = "piano" if name == "piano" else str(CORPUS / "hands" / path.parent.name / "learn")
            truth = read_events(path.with_suffix(".tsv"))
            pairs.append(
                [(truth, detect(dictionary_of(source), samples[:, 0], rate, own)) for own in (None, samples[:, 1:])]
            )
        without, with_it = (figures(own) for own in zip(*pairs, strict=True))
        row(name, without[0], with_it[0], with_it[2])


def cost(rate=48000, block=128, seconds=20):
    row("reference", "share of a core", "longest block in ms")
    load_echo_kernels()
    for channels in (1, 2):
        rng = np.random.default_rng(0)
        sent = 0.1 * rng.standard_normal((channels, seconds * rate), np.float32)
        heard = shows.echo_of(sent, rate, rng) + 0.01 * rng.standard_normal(seconds * rate, np.float32)
        canceller, times = canceller_for(rate, channels), [time.process_time()]
        for start in range(0, len(heard), block):
            canceller.process(heard[start : start + block], sent[:, start : start + block].copy())
            times.append(time.process_time())
        row(channels, f"{(times[-1] - times[0]) / seconds:.1%}", f"{1000 * np.quantile(np.diff(times), 0.999):.1f}")


if __name__ == "__main__":
    run_chosen([corpus, validation, cost])
