"""The kit `common`: python -m benchmarks.common [watching] [places] [clips] [cost]. It needs the model YAMNet."""

import time
from collections import Counter

from sounds import detect

from benchmarks import CORPUS, row, run_chosen
from benchmarks.scoring import heard
from benchmarks.sites import minutes_of, watched
from livedetect import Detector, Dictionary
from livedetect.engine.talk_check import TalkCheck
from livedetect.files.audio import read_audio
from livedetect.files.tables import read_events

SCORED = ("applause", "laughter", "knock", "cough", "dog", "cat", "baby", "glass", "siren", "talk")
CLIP_SECONDS = 2


def watching():
    row("input", "event F", "heard", "false events a minute", "long sounds covered", "delay")
    minutes = minutes_of(map(read_audio, CORPUS.glob("common/*.flac")))
    for gain_db in (0, -20):
        row(f"{gain_db} dB", *watched(heard(Dictionary.load("common"), ["common"], gain_db, SCORED)[0], minutes))


def places():
    recordings = {path.stem: read_audio(path) for path in sorted(CORPUS.glob("elsewhere/places/*.flac"))}
    total = 0
    for name, recording in recordings.items():
        counts = Counter(event.label for event in detect(Dictionary.load("common"), *recording))
        total += counts.total()
        row(name, dict(counts))
    row("events, and minutes", total, f"{minutes_of(recordings.values()):.1f}")


def clips():
    """Each clip holds one event's start, as the daemon cuts it."""
    check = TalkCheck()
    written, counts = Counter(), Counter()
    for path in [*sorted(CORPUS.glob("common/*.flac")), *sorted(CORPUS.glob("office/test/*.flac"))]:
        samples, rate = read_audio(path)
        events = read_events(path.with_suffix(".tsv"))
        talk = [event for event in events if event.label in ("talk", "speech")]
        for event in events:
            start = max(event.onset - CLIP_SECONDS / 4, 0)
            has_talk = any(other.onset < start + CLIP_SECONDS - 0.5 and other.end > start + 0.5 for other in talk)
            kind = path.relative_to(CORPUS).parts[0], "with talk" if has_talk else "without"
            counts[kind] += 1
            written[kind] += not check.hears_talk(samples[round(start * rate) :][: CLIP_SECONDS * rate], rate)
    for kind in sorted(counts):
        row(" ".join(kind), f"{written[kind]} of {counts[kind]} are written")


def cost(block=512):
    samples, rate = read_audio(CORPUS / "common/hall.flac")
    detector = Detector(Dictionary.load("common"), rate)
    started = time.process_time()
    for start in range(0, len(samples), block):
        detector.process(samples[start : start + block])
    row("with the model's thread", f"{(time.process_time() - started) * rate / len(samples):.1%} of a core")


if __name__ == "__main__":
    run_chosen([watching, places, clips, cost])
