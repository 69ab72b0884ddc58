"""Synthetic sounds for the demo, the tests and the benchmarks."""

from pathlib import Path

import numpy as np
import soundfile

from livedetect.core.events import Event
from livedetect.files.event_writer import event_writer

RATE = 48000
SOUNDS = ("bell", "block", "drum", "shaker")


def toy_sound(label: str, rng: np.random.Generator, rate: int = RATE) -> np.ndarray:
    """Return one hit, a little different each time, with a peak of 1."""
    time = np.arange(round(0.5 * rate)) / rate
    tuning, decay = rng.uniform(0.99, 1.01), rng.uniform(0.85, 1.15)

    def modes(*pairs: tuple[float, float]) -> np.ndarray:
        waves = [
            np.sin(2 * np.pi * hertz * tuning * time) * np.exp(-time / (seconds * decay)) for hertz, seconds in pairs
        ]
        return rng.uniform(0.7, 1, len(waves)) @ np.array(waves)

    if label == "bell":
        wave = modes((1870, 0.1), (2710, 0.08), (4330, 0.05))
    elif label == "block":
        wave = modes((520, 0.03), (830, 0.02), (1190, 0.012))
    elif label == "drum":
        wave = modes((70, 0.09), (115, 0.06), (190, 0.03))
    else:
        wave = np.diff(rng.standard_normal(len(time) + 3), 3) * np.exp(-time / (0.035 * decay))
    wave *= np.minimum(1, np.minimum(time / 0.0005, (0.5 - time) / 0.1))
    return (wave / np.abs(wave).max()).astype(np.float32)


def toy_scene(seconds: float, rng: np.random.Generator, rate: int = RATE) -> tuple[np.ndarray, list[Event]]:
    """Return the samples and the events of sounds alone and in pairs, over faint noise."""
    samples = 1e-4 * rng.standard_normal(round(seconds * rate), np.float32)
    events = []
    for onset in np.arange(0.5, seconds - 0.6, 0.4).tolist():
        for index in sorted(rng.choice(len(SOUNDS), rng.integers(1, 3), replace=False)):
            hit = rng.uniform(0.12, 0.35) * toy_sound(SOUNDS[index], rng, rate)
            samples[round(onset * rate) :][: len(hit)] += hit
            events.append(Event(onset, onset + 0.1, SOUNDS[index], emitted=onset))
    return samples, events


def write_examples(folder: Path, count: int = 5) -> None:
    rng = np.random.default_rng(1)
    for label in SOUNDS:
        (folder / label).mkdir(parents=True, exist_ok=True)
        for take in range(count):
            soundfile.write(folder / label / f"{take + 1}.wav", rng.uniform(0.15, 0.5) * toy_sound(label, rng), RATE)


def write_scene(path: Path, seconds: float = 7.0) -> list[Event]:
    """Write a scene, with its events in a table beside it, and return those."""
    samples, events = toy_scene(seconds, np.random.default_rng(2))
    soundfile.write(path, samples, RATE, "FLOAT")
    with event_writer(path.with_suffix(".tsv"), {}, several=False) as write:
        for event in events:
            write(event, path)
    return events
