"""Made-up days in a gallery, and faults in them: python -m benchmarks.alarms [faults] [days].

Set SEED for other galleries, and PIECES to choose among them. They use no test folder of the corpus.
"""

import os
from functools import cache

import numpy as np
import soxr
from galleries import Gallery, coloured_noise
from scipy.signal import fftconvolve

from benchmarks import CORPUS, row, run_chosen, shows
from livedetect.files.audio import read_audio

RATE = 16000
SEED = int(os.environ.get("SEED", 100))
TRAINING = CORPUS.parent / "training"
PIECES = "piano", "drums", "voices", "rain", "drone", "stereo"
CHOSEN = {name: PIECES.index(name) for name in os.environ.get("PIECES", " ".join(PIECES)).split()}


def _unit(samples):
    return np.float32(samples / samples.std())


@cache
def recordings(folder, pattern, most=40):
    return _unit(
        np.concatenate([soxr.resample(*read_audio(path), RATE) for path in sorted(folder.glob(pattern))[:most]])
    )


def stretch(samples, seconds, rng):
    return np.resize(np.roll(samples, -rng.integers(len(samples))), seconds * RATE)


def drone(seconds, rng):
    """Six slowly swelling partials, on another root every half minute."""
    time = np.arange(seconds * RATE) / RATE
    roots = np.repeat(110 * 2 ** (rng.choice([0, 2, 3, 5, 7], seconds // 30 + 1) / 12), 30 * RATE)[: len(time)]
    phase = 2 * np.pi * np.cumsum(roots) / RATE
    return _unit(sum(np.sin(k * phase) / k * (1.2 + np.sin(time / rng.uniform(1, 4))) for k in range(1, 7)))


def piece(name, seconds, rng):
    """Return a row for each loudspeaker, at -26 dBFS."""
    if name == "stereo":
        return np.vstack([piece("piano", seconds, rng), piece("voices", seconds, rng)])
    sources = {
        "piano": (CORPUS, "piano/learn-*/*.flac"),
        "drums": (CORPUS, "drums/own-*/learn/take.flac"),
        "voices": (TRAINING, "speech/*"),
        "rain": (TRAINING, "places/forest-rain-2.ogg"),
    }
    return 0.05 * (drone(seconds, rng) if name == "drone" else stretch(recordings(*sources[name]), seconds, rng))[None]


class Day:
    """A gallery whose loudspeakers reach the microphone at -35 dBFS, over a room of -55 to -65 and a hiss of -78."""

    def __init__(self, name, seed):
        self.name, self.rng = name, np.random.default_rng(seed)
        self.channels = 2 if name == "stereo" else 1
        self.room_db = self.rng.uniform(-65, -55)
        self.gallery = Gallery(RATE, self.channels)
        paths = [shows.path_through(self.rng.integers(8), RATE, self.rng) for _ in range(self.channels)]
        heard = [fftconvolve(sent, path).std() for sent, path in zip(piece(name, 60, self.rng), paths, strict=True)]
        self.paths = [path * 10 ** (-35 / 20) / level for path, level in zip(paths, heard, strict=True)]

    def run(self, seconds, piece_db=0, amplifier_db=0, crowd_db=-60, room_db=0, is_plugged=True, in_hours=True):
        """Return the second at which each kind of alarm was first on."""
        rng = self.rng
        sent = piece(self.name, seconds, rng) * 10 ** (piece_db / 20)
        gains = 10 ** (np.broadcast_to(amplifier_db, self.channels) / 20)
        echoes = [fftconvolve(np.tanh(own), path)[: len(own)] for own, path in zip(sent, self.paths, strict=True)]
        crowd = _unit(sum(stretch(recordings(TRAINING, "speech/*"), seconds, rng) for _ in range(rng.integers(1, 9))))
        room = coloured_noise(len(crowd), rng) * 10 ** ((self.room_db + room_db) / 20)
        heard = is_plugged * (gains @ echoes + room + crowd * 10 ** (crowd_db / 20))
        hiss, cable_noise = 10 ** (-78 / 20) * rng.standard_normal((2, len(crowd)))
        return self.gallery.hear(heard + hiss, sent + cable_noise, in_hours)


FAULTS = {
    "the amplifier is off": ("loudspeakers", {"amplifier_db": -200}),
    "it is 12 dB down": ("loudspeakers", {"amplifier_db": -12}),
    "it is off, in a crowd as loud as the piece was": ("loudspeakers", {"amplifier_db": -200, "crowd_db": -35}),
    "it is 12 dB down, in that crowd": ("loudspeakers", {"amplifier_db": -12, "crowd_db": -35}),
    "the piece stops": ("piece", {"piece_db": -200}),
    "the microphone is unplugged": ("microphone", {"is_plugged": False}),
}


def faults():
    row("after a minute of learning", "seconds to the alarm: " + ", ".join(CHOSEN), "to its end", "other alarms")
    for words, (kind, change) in FAULTS.items():
        delays, ends, others = [], [], []
        for name, index in CHOSEN.items():
            day = Day(name, SEED + index)
            others += day.run(60)
            raised = day.run(70, **change)
            delays.append(raised.pop(kind, "missed"))
            others += [*raised, *(day.run(30).keys() - {kind})]
            ends.append("never" if day.gallery.watch.faults else day.gallery.last_fault)
        row(words, *(", ".join(map(str, each)) for each in (delays, ends, others or ["none"])))


def days():
    """Each day has 40 minutes, with a night and two restarts, in which nothing is wrong."""
    row("piece", "minutes", "false alarms")
    for name, index in CHOSEN.items():
        day = Day(name, SEED + 10 + index)
        scenes = [
            {"crowd_db": -25},
            {"crowd_db": -15},
            {"piece_db": -20},
            {"piece_db": -30, "crowd_db": -35},
            {"piece_db": 6, "crowd_db": -45},
            {"amplifier_db": -2},
            {"crowd_db": -200},
        ]
        night = {"piece_db": -200, "crowd_db": -200, "room_db": -12, "in_hours": False}
        day_time = [scenes[k] for k in day.rng.permutation(3 * len(scenes)) % len(scenes)]
        plan = [{}, *day_time[:11], *[night] * 7, *day_time[11:], {}]
        false = []
        for number, scene in enumerate(plan):
            if number in (6, 24):
                day.gallery.restart()
            false += [f"{kind} in {scene}" for kind in day.run(80, **scene)]
        row(name, 80 * len(plan) // 60, "; ".join(false) or "none")


if __name__ == "__main__":
    run_chosen([faults, days])
