"""Sounds that the user has marked while the daemon ran. They join the shared tracker's examples, with no training."""

import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile

from livedetect.decomposition.templates import NO_LABEL
from livedetect.dictionary import Dictionary
from livedetect.errors import UserError
from livedetect.files.atomic import make_folder, replacing
from livedetect.files.audio import read_audio
from livedetect.files.names import label_in, name_for
from livedetect.ipc.messages import Excerpt
from livedetect.labels import BACKGROUND
from livedetect.learning.attacks import onset_near
from livedetect.learning.examples.reading import prepare
from livedetect.learning.quick import listener_for
from livedetect.tracking.shared.attacks import Attacks
from livedetect.tracking.shared.comparison import HISTORY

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
    """Takes each excerpt's label, samples and rate. Those that the dictionary holds already change nothing."""
    settings, known = dictionary.settings, dictionary.attacks
    owners = {label: index for index, label in enumerate(dictionary.labels)} | {BACKGROUND: NO_LABEL}
    usable = [own for own in corrections if own[0] in owners and len(own[1]) >= 0.99 * Excerpt.SECONDS * own[2]]
    if settings.tracker != "shared" or not usable:
        return dictionary
    listener, parts = listener_for(settings), [known]
    for label, samples, rate in usable:
        heard = listener.hear(prepare(samples, rate, settings.rate))
        onset = onset_near(heard, HISTORY + int(Excerpt.LEAD_SECONDS / settings.hop_seconds))
        lengths = known.lengths[known.owners == owners[label]]
        attack = listener.cut(heard, [onset], float(np.median(lengths)) if len(lengths) else 0.1)
        same = np.abs(known.frames - attack.frames).max(axis=(1, 2)) < 0.01
        parts += [] if same.any() else [attack.owned_by(owners[label])]
    return replace(dictionary, attacks=Attacks.joined(parts)) if len(parts) > 1 else dictionary
