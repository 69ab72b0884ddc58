"""Made-up shows: a player, and a loudspeaker in a measured room. They use no test folder of the corpus."""

from typing import NamedTuple

import numpy as np
import soxr
from scipy.signal import fftconvolve

from benchmarks import CORPUS, ROOT
from livedetect.files.audio import read_audio
from livedetect.files.tables import read_events
from livedetect.learning.augment.acoustics import rms

ROOMS = sorted(CORPUS.parent.glob("training/rooms/*.flac"))
PIANOS = sorted(CORPUS.glob("piano/learn-*/*.flac"))
DRUMS = sorted(CORPUS.glob("drums/own-*/learn/take.flac"))


class Show(NamedTuple):
    source: str  # a bundled dictionary, or a folder of examples
    rate: int
    player: np.ndarray
    echo: np.ndarray
    reference: np.ndarray
    events: list


def _read(path, rate, length=None):
    samples = soxr.resample(*read_audio(path), rate)
    return np.resize(samples, length or len(samples)) / rms(samples)


def path_through(room, rate, rng):
    response = _read(ROOMS[room % len(ROOMS)], rate)
    response = response[np.argmax(np.abs(response) > 0.3 * np.abs(response).max()) :]
    response *= 10 ** (rng.uniform(-6, 6) / 20) / np.linalg.norm(response)
    response[0] += 1
    return np.pad(response, (round(rng.uniform(0.005, 0.06) * rate), 0))


def echo_of(sent, rate, rng):
    """Of one loudspeaker for each row."""
    echoes = (fftconvolve(own, path_through(room, rate, rng))[: len(own)] for room, own in enumerate(sent))
    return np.float32(sum(echoes))


def _show(source, path, index):
    """The loudspeaker is about as loud as the player. Every other one distorts a little."""
    (player, rate), rng = read_audio(path), np.random.default_rng(index)
    sent = _read(PIANOS[(index + 2) % len(PIANOS)], rate, len(player))
    if source != "piano":
        own = sum(np.roll(player, round(0.37 * n * rate)) * 0.5**n for n in (1, 2, 3))
        sent = (sent + _read(DRUMS[index % len(DRUMS)], rate, len(player)), own, own / rms(own) + sent)[index % 3]
    sent = sent / np.abs(sent).max()
    echo = fftconvolve(np.tanh(sent) if index % 2 else sent, path_through(index, rate, rng))[: len(player)]
    echo *= rms(player) / rms(echo) * 10 ** (rng.uniform(-3, 3) / 20)
    return Show(
        source, rate, player, np.float32(echo), np.float32(0.5 * sent[:, None]), read_events(path.with_suffix(".tsv"))
    )


def struck():
    """Needs the kits that `python -m bundle.strokes.validation` has written to build/validation."""
    kits = [kit for kit in sorted(ROOT.glob("build/validation/*/")) if not kit.name.startswith("voice")]
    return [_show(str(kit / "learn"), kit / "same-1.flac", index) for index, kit in enumerate(kits)]


def duets():
    return [_show("piano", path, index) for index, path in enumerate(PIANOS[:5])]
