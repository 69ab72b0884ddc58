"""The features against the corpus's true pitches, beats and notes, beside aubio, and what they cost.

aubio's figures need Debian's `aubio-tools`.
"""

import subprocess
import time
from itertools import pairwise

import numpy as np
from rig import Daemon

from benchmarks import CORPUS, row, run_chosen
from benchmarks.beat_validation import beat_f
from benchmarks.chord_validation import changes, names_of
from benchmarks.pitch_validation import share_right
from benchmarks.scoring import PIANO_TESTS
from livedetect import Dictionary
from livedetect.core.labels import pitch_of
from livedetect.engine.engine import Engine
from livedetect.features.beat import Beat
from livedetect.features.chord import NAMES, NO_CHORD, QUALITIES, STEP_SECONDS
from livedetect.features.listener import CHORD_EVERY, FeatureListener
from livedetect.files.audio import read_audio
from livedetect.files.tables import read_events

SONGS = ("drums/test-solo", "drums/test-band")
CHORDS = {}
"""The names of each set of pitch classes."""
for index, name in enumerate(NAMES[:-1]):
    classes = frozenset((index + interval) % 12 for interval in list(QUALITIES.values())[index // 12])
    CHORDS.setdefault(classes, []).append(name)


def news_of(kit, samples, rate):
    """Return the readings and the times of the beats."""
    engine = Engine(Dictionary.load(kit), rate)
    events = [(engine.decided_at(event), event) for event in engine.process(samples)]
    news = FeatureListener(rate, engine.settings).hear(samples, events)
    beats = [item.time for item in news if isinstance(item, Beat)]
    return [item for item in news if not isinstance(item, Beat)], np.array(beats)


def pitches_of(samples, rate):
    return np.array([(reading.time, reading.pitch) for reading in news_of("instruments", samples, rate)[0]])


def aubio(*command):
    return np.loadtxt(subprocess.run(list(map(str, command)), capture_output=True, check=True).stdout.splitlines())


def pitch():
    scores = {}
    weights = []
    for path in sorted((CORPUS / "solo").glob("*.flac")):
        samples, rate = read_audio(path)
        true = np.loadtxt(path.with_suffix(".pitch"))
        weights.append(np.count_nonzero(true[:, 1]))
        scores.setdefault("livedetect", []).append(share_right(true, pitches_of(samples, rate)))
        for window in (1024, 2048):
            found = aubio("aubiopitch", "-i", path, "-p", "yin", "-u", "midi", "-B", window, "-H", rate // 100)
            found[:, 0] += 0.01  # it gives the time at which a hop began
            scores.setdefault(f"aubio, YIN over {window} samples", []).append(share_right(true, found))
    for name, values in scores.items():
        row("pitch", name, f"{np.average(values, weights=weights):.1f}")


def beats():
    ours = []
    theirs = []
    for path in (path for folder in SONGS for path in sorted((CORPUS / folder).glob("*.flac"))):
        true = np.loadtxt(path.with_suffix(".beats"))
        ours.append(beat_f(true, news_of("drums", *read_audio(path))[1]))
        theirs.append(beat_f(true, aubio("aubiotrack", "-i", path)))
        row(path.parent.name, path.stem, f"{ours[-1]:.1f}", f"{theirs[-1]:.1f}")
    row("beats", "livedetect, aubio", f"{np.mean(ours):.1f}", f"{np.mean(theirs):.1f}")


def _flickers(names):
    """Count the names that last less than a quarter of a second."""
    starts = [step for step in range(1, len(names)) if names[step] != names[step - 1]]
    return sum(names[start] != NO_CHORD and (end - start) * STEP_SECONDS < 0.25 for start, end in pairwise(starts))


def chords():
    """Compare our names with the true notes: named from moment to moment, and named as we would name them."""
    found = {"the true notes, as they sound": [], "the true notes, by our rules": [], "livedetect": []}
    held = []
    for path in (path for folder in PIANO_TESTS for path in sorted((CORPUS / folder).glob("*.flac"))):
        ours = [reading.chord for reading in news_of("piano", *read_audio(path))[0][::CHORD_EVERY]]
        notes = [(note.onset, note.end, pitch_of(note.label)) for note in read_events(path.with_suffix(".tsv"))]
        times = STEP_SECONDS * np.arange(len(ours))
        spelled = [CHORDS.get(frozenset(key % 12 for on, off, key in notes if on <= now < off), []) for now in times]
        by_rules = names_of(notes, times[-1] + STEP_SECONDS / 2)
        for names, new in zip(
            found.values(), ([(own or [NO_CHORD])[0] for own in spelled], by_rules, ours), strict=True
        ):
            names += new
        half_second = round(0.5 / STEP_SECONDS)
        held += [
            ours[step] in spelled[step]
            for step in range(half_second, len(ours))
            if spelled[step] and all(own == spelled[step] for own in spelled[step - half_second : step])
        ]
    for source, names in found.items():
        minutes = len(names) * STEP_SECONDS / 60
        row(source, f"{changes(names) / minutes:.0f} changes a minute", f"{_flickers(names) / minutes:.1f} flickers")
    _, by_rules, ours = found.values()
    row("the same name as from the true notes", f"{100 * np.mean(np.equal(by_rules, ours)):.0f} %")
    row("right, once a chord's notes alone have sounded for 0.5 s", f"{100 * np.mean(held):.0f} %")


def cost():
    """Give the share of a core: for the features alone, and for the whole daemon without and with them."""
    import psutil

    for kit, path in (("drums", "drums/test-solo/Rock.flac"), ("piano", "piano/test-close/bor_ps6.flac")):
        samples, rate = read_audio(CORPUS / path)
        news_of(kit, samples, rate)
        engine = Engine(Dictionary.load(kit), rate)
        events = [(engine.decided_at(event), event) for event in engine.process(samples)]
        listener = FeatureListener(rate, engine.settings)
        started = time.process_time()
        listener.hear(samples, events)
        shares = [(time.process_time() - started) * rate / len(samples)]
        for flags in ((), ("--features",)):
            with Daemon(kit, "--input", f"file:{CORPUS / path}", "--loop", *flags) as daemon:
                daemon.wait_for_state("listening")
                time.sleep(5)
                process = psutil.Process(daemon.popen.pid)
                before = sum(process.cpu_times()[:2])
                time.sleep(25)
                shares.append((sum(process.cpu_times()[:2]) - before) / 25)
        row(kit, *(f"{100 * share:.1f} %" for share in shares))


if __name__ == "__main__":
    run_chosen([pitch, beats, chords, cost])
