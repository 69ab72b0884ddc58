"""Every task of the corpus, for docs/accuracy.md."""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from itertools import product

import numpy as np
import psutil
from sounds import detect

from benchmarks import CORPUS, loudspeakers, overlap, row, run_chosen, sites
from benchmarks.scoring import PIANO_TESTS, SCORED_DRUMS, figures, heard, touch, with_labels
from livedetect import Dictionary, learn
from livedetect.dictionary.file import BUNDLED
from livedetect.files.audio import read_audio

KITS = ("Britpop", "Grunge", "Rockabilly", "SpeedMetal")


def learned(*arguments):
    """By the command line: the dictionary, the seconds that it took, its peak memory in MB, and its report's F."""
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "livedetect", "learn", *arguments, "-o", f"{scratch}/a.ldict"]
        started, peak = time.monotonic(), 0
        process = psutil.Popen(command, stdout=subprocess.PIPE, text=True, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.1)
        said = [int(figure) for figure in re.findall(r"F-measure (\d+)", process.stdout.read())]
        return Dictionary.load(f"{scratch}/a.ldict"), time.monotonic() - started, peak / 1e6, said


def task(name, cases, tolerance=0.05, **options):
    """Each case is a bundled name or `learn`'s arguments, and the folders to test on."""
    made = [
        (Dictionary.load(how), 0, 0, []) if isinstance(how, str) else learned(CORPUS / how[0], *how[1:])
        for how, _ in cases
    ]
    loud, quiet = (
        figures(
            [
                pair
                for (dictionary, *_), (_, tests) in zip(made, cases, strict=True)
                for pair in heard(dictionary, tests, gain, **options)[0]
            ],
            tolerance,
        )
        for gain in (0, -20)
    )
    row(
        name,
        *loud,
        quiet[0],
        f"{max(m[1] for m in made):.0f} s, {max(m[2] for m in made):.0f} MB" if made[0][1] else "bundled",
        f"{np.mean([m[3] for m in made]):.0f}" if made[0][3] else "",
    )


def own_sounds():
    row("task", "onset F", "frame F", "delay", "95th percentile", "onset F at -20 dB", "learning", "its report")
    for name in ("beatbox", "hands"):
        for options in ((), ("--quick",)):
            folders = [path.relative_to(CORPUS) for path in sorted(CORPUS.glob(f"{name}/*/"))]
            task(" ".join((name, *options)), [((path / "learn", *options), [path / "test"]) for path in folders])
    task("keys", [(("keys/apart/learn",), ["keys/apart/test"])])
    task("finch", [(("finch/1/learn",), ["finch/1/test"])])
    for options in ((), ("--quick",)):
        task(" ".join(("home", *options)), [(("home/learn", "--preset", "scene", *options), ["home/test"])], 0.1)
    task("office --quick", [(("office/learn", "--preset", "scene", "--quick"), ["office/test"])], 0.1)


def kit():
    drums = Dictionary.load("drums")
    pairs = heard(drums, ["drums/test-solo", "drums/test-kit"])[0]
    scores = [float(figures([with_labels(pair, [label]) for pair in pairs])[0]) for label in drums.labels]
    row("onset F of", *drums.labels, "their mean")
    row("drums", *scores, f"{np.mean(scores):.1f}")


def stage():
    overlap.corpus()
    loudspeakers.corpus()


def site():
    sites.watching()
    sites.false_events()


def untaught():
    """False events where nobody plays. `elsewhere` is meetings and places, and `untaught` close talk and animals."""
    row("events a minute", "as it is", "20 dB down", "without the room guard", "and 20 dB down")
    cajon, beatbox = learn(CORPUS / "hands/cajon/learn"), learn(CORPUS / "beatbox/1/learn")
    for folder, own in (("elsewhere", [cajon, beatbox]), ("untaught", [cajon])):
        recordings = [read_audio(path) for path in sorted(CORPUS.glob(f"{folder}/*/*.flac"))]
        minutes = sum(len(samples) / rate for samples, rate in recordings) / 60
        for name, kits in ({"own hits": own} | {name: [Dictionary.load(name)] for name in ("drums", "piano")}).items():
            counts = [
                sum(
                    len(detect(kit, gain * samples, rate, room_guard=guard))
                    for kit in kits
                    for samples, rate in recordings
                )
                for guard, gain in product((True, False), (1, 0.1))
            ]
            row(f"{folder}, {name}", *(f"{count / minutes / len(kits):.1f}" for count in counts))


def pitched():
    row("task", "onset F", "frame F", "delay", "95th percentile", "onset F at -20 dB", "learning", "its report")
    task("piano", [("piano", PIANO_TESTS)])
    task("piano, --wait 30", [("piano", PIANO_TESTS)], wait_ms=30)
    task(
        "own piano",
        [((f"piano/learn-{where}", "--from", "piano"), [f"piano/test-{where}"]) for where in ("close", "room")],
    )
    task(
        "piano, unlabelled",
        [
            ((f"piano/learn-{where}", "--from", "piano", "--unlabelled"), [f"piano/test-{where}"])
            for where in ("close", "room")
        ],
    )
    task("guitar", [(("guitar/learn", "--preset", "pitched"), ["guitar/test"])])
    task("ensemble", [(("ensemble/learn", "--preset", "pitched"), ["ensemble/test"])])
    task("singing", [("instruments", ["singing/test"])], 0.1)


def tasks():
    row("task", "onset F", "frame F", "delay", "95th percentile", "onset F at -20 dB", "learning", "its report")
    task("drums", [("drums", ["drums/test-solo"])], only=SCORED_DRUMS)
    task("drums in a band", [("drums", ["drums/test-band"])], only=SCORED_DRUMS)
    task(
        "own drums",
        [((f"drums/own-{kit}/learn", "--preset", "drums"), [f"drums/own-{kit}/test"]) for kit in KITS],
        only=SCORED_DRUMS,
    )
    task("drums, on those kits", [("drums", [f"drums/own-{kit}/test" for kit in KITS])], only=SCORED_DRUMS)
    task(
        "the same, unlabelled",
        [((f"drums/own-{kit}/learn", "--from", "drums", "--unlabelled"), [f"drums/own-{kit}/test"]) for kit in KITS],
        only=SCORED_DRUMS,
    )
    task("office", [(("office/learn", "--preset", "scene"), ["office/test"])], 0.1)
    task(
        "office, from random weights",
        [(("office/learn", "--preset", "scene", "--set", "start_from="), ["office/test"])],
        0.1,
    )


def tunings():
    row("the bundled piano, retuned to", "onset F", "frame F")
    piano = Dictionary.load("piano")
    for hertz, settings in ((432, {}), (446, {}), (415, {"tuning_hz": 415})):
        row(hertz, *figures(heard(piano, PIANO_TESTS, speed=hertz / 440, **settings)[0])[:2])
    row("note F, and the correlation of velocities", *touch(heard(piano, PIANO_TESTS)[0]))


def quiet():
    row("events in ten minutes of", *BUNDLED)
    rate = 44100
    seconds, hiss = np.arange(600 * rate) / rate, np.random.default_rng(0).standard_normal(600 * rate, np.float32)

    def hum(hertz):
        cycle = sum(0.01 / k * np.sin(2 * np.pi * hertz * k * seconds[:rate] + k) for k in (1, 2, 3, 5, 7))
        return np.tile(cycle.astype(np.float32), 600)

    sounds = {
        "digital silence": 0 * hiss,
        "hiss at -60 dBFS": 1e-3 * hiss,
        "50 Hz hum at -42 dBFS": hum(50),
        "60 Hz hum with hiss": hum(60) + 2e-4 * hiss,
    }
    for name, samples in sounds.items():
        row(name, *(len(detect(Dictionary.load(bundled), samples, rate)) for bundled in BUNDLED))


def scaling():
    """The effort of rehearsing is fixed, so it is turned down here to show the part that grows."""
    row("examples", "once", "ten times over")
    brief = "--set", "rehearsal_minutes=1", "--set", "training_steps=10"
    for folder, preset in (("drums/hits/muldjord", "drums"), ("office/learn", "scene"), ("piano/notes/iowa", "piano")):
        with tempfile.TemporaryDirectory() as scratch:
            copies = [
                shutil.copytree(CORPUS / folder, f"{scratch}/{n}", copy_function=shutil.copyfile) for n in range(10)
            ]
            costs = [learned(*sources, "--preset", preset, *brief)[1:3] for sources in (copies[:1], copies)]
        row(folder, *(f"{seconds:.0f} s, {megabytes:.0f} MB" for seconds, megabytes in costs))


def full_learning():
    row("examples", "learning")
    for folder, preset in (("drums/hits/muldjord", "drums"), ("piano/notes/iowa", "piano")):
        row(folder, "{:.0f} s, {:.0f} MB".format(*learned(CORPUS / folder, "--preset", preset)[1:]))


if __name__ == "__main__":
    run_chosen([own_sounds, untaught, pitched, tunings, tasks, kit, stage, site, quiet, scaling, full_learning])
