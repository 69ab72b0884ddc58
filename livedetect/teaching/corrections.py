"""Sounds that the user has marked while the daemon ran. They join the shared tracker's examples, with no training."""

import time
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

import numpy as np
import soundfile

from livedetect.core.errors import UserError
from livedetect.core.labels import BACKGROUND
from livedetect.dictionary import Dictionary
from livedetect.files.atomic import make_folder, replacing
from livedetect.files.audio import read_audio
from livedetect.files.names import label_in, name_for
from livedetect.ipc.messages import Excerpt
from livedetect.learning.examples.reading import prepare

FOLDER = ".corrections"  # hidden from `learn`, since other sounds play in an excerpt
MOST_A_LABEL = 24  # the newest; each example costs time at every onset


def keep_correction(examples: Path, label: str, excerpt: Excerpt) -> Path:
    path = make_folder(examples / FOLDER / name_for(label)) / f"{time.time_ns()}.wav"
    with replacing(path) as file:
        soundfile.write(file, excerpt.samples, excerpt.rate, "FLOAT", format="WAV")
    return path


def correction_files(examples: Path) -> list[tuple[str, Path]]:
    folders = sorted((examples / FOLDER).glob("*"))
    return [(label_in(own.name), path) for own in folders for path in sorted(own.glob("*.wav"))[-MOST_A_LABEL:]]


def read_corrections(examples: Path) -> list[tuple[str, np.ndarray, int]]:
    corrections = []
    for label, path in correction_files(examples):
        try:
            corrections.append((label, *read_audio(path)))
        except UserError:  # a damaged one must not stop all teaching
            continue
    return corrections


def corrected(dictionary: Dictionary, corrections: Sequence[tuple[str, np.ndarray, int]]) -> Dictionary:
    """Takes each excerpt's label, samples and rate."""
    known, rate = (*dictionary.labels, BACKGROUND), dictionary.settings.rate
    usable = [own for own in corrections if own[0] in known and len(own[1]) >= 0.99 * Excerpt.SECONDS * own[2]]
    if not dictionary.tracker.takes_examples or not usable:
        return dictionary
    marked = [(label, prepare(samples, own_rate, rate)) for label, samples, own_rate in usable]
    return import_module(dictionary.tracker.learner).with_examples(dictionary, marked, Excerpt.LEAD_SECONDS)
