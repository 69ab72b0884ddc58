"""How well `separate` parts mixes of single hits and notes, beside FluCoMa's nmffilter~ recipe.

python -m benchmarks.separation. Both learn from the same examples, and other takes are mixed.
"""

import tempfile
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy.signal import istft, stft

from benchmarks import CORPUS, row
from livedetect import learn
from livedetect.decomposition.factorise import rank_one
from livedetect.engine.engine import Engine
from livedetect.engine.separator import Separator
from livedetect.learning.examples.segments import find_sounds

RATE, SECONDS = 44100, 12
WINDOWS = (512, 1024, 2048, 4096, 8192)  # the recipe gets the best of these for each set


def _read(path):
    return soxr.resample(*soundfile.read(path, dtype="float32"), RATE)


def _strokes(path):
    samples = _read(path)
    return [samples[start:end] for start, end in find_sounds(samples, RATE, "hits")]


def sets():
    """Each one's preset, steps a second, and takes by label."""
    for kit in ("gogodze", "muldjord"):
        folders = (CORPUS / "drums/hits" / kit / label for label in ("kick", "snare", "hihat"))
        yield kit, "drums", 5, {folder.name: [*map(_read, sorted(folder.iterdir()))] for folder in folders}
    for name in ("cajon", "body"):
        folders = sorted(CORPUS.glob(f"hands/{name}/learn/*"))[::2]
        yield name, "drums", 5, {folder.name: _strokes(folder / "take.flac") for folder in folders}
    notes = [f"{name}{octave}" for octave in (3, 4, 5) for name in ("C", "D#", "F#", "A")]
    folders = (CORPUS / "piano/notes/salamander" / note for note in notes)
    yield "piano", "piano", 3, {folder.name: [*map(_read, sorted(folder.iterdir())[1:])] for folder in folders}


def mix(takes, pace, rng):
    """(labels, samples). Each step has one or two labels, and a label's stroke cuts its last one short."""
    parts = np.zeros((len(takes), (SECONDS + 1) * RATE), np.float32)
    for step in range(1, pace * SECONDS):
        for index in rng.choice(len(takes), rng.integers(1, 3), replace=False):
            take, start = takes[index][rng.integers(len(takes[index]))][:RATE], step * RATE // pace + rng.integers(400)
            take = take * np.linspace(8, 0, len(take)).clip(0, 1) * rng.uniform(0.1, 0.3) / np.abs(take).max()
            parts[index, start:] *= np.exp(-np.arange(parts.shape[1] - start) / 200).clip(1e-9)
            parts[index, start : start + len(take)] += take[: parts.shape[1] - start]
    return parts


def si_sdr(parts, estimates):
    """The mean over labels, in dB."""
    parts = parts.astype(float)
    wanted = parts * (np.sum(parts * estimates, axis=1) / np.sum(parts**2, axis=1))[:, None]
    return np.mean(10 * np.log10(np.sum(wanted**2, axis=1) / np.sum((estimates - wanted) ** 2, axis=1)))


def recipe(examples, samples, size):
    """One base a label, ten Kullback-Leibler updates a frame, and each base's share of the model as its mask."""
    bases = np.array([rank_one(np.abs(stft(np.concatenate(own), nperseg=size)[2]).T) for own in examples]) + 1e-12
    spectra = stft(samples, nperseg=size)[2].T
    frames, activations = np.abs(spectra), np.ones((len(spectra), len(bases)), np.float32)
    for _ in range(10):
        activations *= (frames / (activations @ bases + 1e-20)) @ bases.T / bases.sum(axis=1)
    shares = spectra / (activations @ bases + 1e-20)
    return np.array(
        [
            istft((np.outer(own, base) * shares).T)[1][: len(samples)]
            for own, base in zip(activations.T, bases, strict=True)
        ]
    )


def ours(dictionary, samples):
    separator = Separator(Engine(dictionary, RATE))
    return separator.process(np.pad(samples, (0, separator.delay)))[:-1, 0, separator.delay :], separator.delay


def trial(preset, pace, takes):
    """A dictionary, its labels' examples, and the parts of a mix."""
    taught = {label: own[::2][:: 1 + len(own) // 16] for label, own in takes.items()}
    with tempfile.TemporaryDirectory() as folder:
        for label, own in taught.items():
            Path(folder, label).mkdir()
            for index, take in enumerate(own):
                soundfile.write(Path(folder, label, f"{index}.wav"), take, RATE, "FLOAT")
        dictionary = learn(folder, preset, quick=True, fill_pitches=False)
    parts = mix([takes[label][1::2] for label in dictionary.labels], pace, np.random.default_rng(0))
    return dictionary, [taught[label] for label in dictionary.labels], parts


def main():
    row("SI-SDR in dB", "the mix", "the recipe", "ours", "our delay, ms")
    for name, *material in sets():
        dictionary, examples, parts = trial(*material)
        whole = parts.sum(axis=0)
        peer = max(si_sdr(parts, recipe(examples, whole, size)) for size in WINDOWS)
        estimates, delay = ours(dictionary, whole)
        scores = si_sdr(parts, whole), peer, si_sdr(parts, estimates)
        row(name, *(f"{score:.1f}" for score in scores), 1000 * delay // RATE)


if __name__ == "__main__":
    main()
