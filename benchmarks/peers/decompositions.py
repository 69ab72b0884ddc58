"""Two live decompositions with one template a label: Dessein's BND, and FluCoMa's `nmfmatch~` recipe."""

import numpy as np
import soxr
from scipy.signal import stft

from benchmarks.models import activations_of
from livedetect import learn
from livedetect.core.settings.presets import load_preset
from livedetect.decomposition.factorise import rank_one
from livedetect.learning.examples.reading import read_material
from livedetect.learning.examples.sources import survey

RATE = 32000
HOP = 320
NMFMATCH_UPDATES = 10


def bnd(sources, sounds, **settings):
    """Return the labels, and what makes activations of a recording. It is our own preset `paper-bnd`."""
    dictionary = learn(sources, "paper-bnd", sounds=sounds, **settings)
    # The window's centre lies two frames behind its end.
    return dictionary.labels, lambda samples, rate: activations_of(dictionary, samples, rate, {})[2:]


def nmfmatch(sources, sounds, window):
    """Return the same for the recipe, written anew: Kullback-Leibler updates from a flat start in every frame."""
    settings = load_preset("drums").changed({"sounds": sounds, "rate": RATE})
    examples = read_material(survey(sources).files, settings, lambda done: None)[0].examples
    labels = sorted({example.label for example in examples})

    def frames_of(samples):
        return np.abs(stft(samples, nperseg=window, noverlap=window - HOP)[2]).T

    takes = [np.concatenate([example.samples for example in examples if example.label == label]) for label in labels]
    bases = np.array([rank_one(frames_of(take)) for take in takes], np.float32) + np.float32(1e-12)
    bases /= np.linalg.norm(bases, axis=1, keepdims=True)

    def activate(samples, rate):
        frames = frames_of(soxr.resample(samples, rate, RATE))
        activations = np.ones((len(frames), len(bases)), np.float32)
        for _ in range(NMFMATCH_UPDATES):
            activations *= (frames / (activations @ bases + 1e-20)) @ bases.T / bases.sum(axis=1)
        return activations

    return labels, activate
