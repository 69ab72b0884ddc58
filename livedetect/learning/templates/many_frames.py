"""Templates that unfold in time: PLCA's states, and convolutive patches."""

from collections.abc import Iterator

import numpy as np

from livedetect.core.errors import UserError
from livedetect.core.labels import BACKGROUND
from livedetect.core.settings import Settings
from livedetect.decomposition.models import model_of
from livedetect.decomposition.templates import NO_LABEL, Templates
from livedetect.dictionary import Dictionary
from livedetect.learning.examples.material import Material
from livedetect.learning.templates.single_frames import clips_by_label
from livedetect.spectrum.transform import main_transform

MOST_CLIPS = 200  # a label
BACKGROUND_PIECE_SECONDS = 1.0


def _excerpts(material: Material, label: str, rate: int) -> Iterator[np.ndarray]:
    """Yield the samples of those of a label's events in labelled recordings in which the fewest others begin."""
    for take in material.recordings:
        onsets = np.array([event.onset for event in take.events])
        events = [event for event in take.events if event.label == label and event.onset >= 0]
        crowds = [int(np.sum((onsets > event.onset - 0.05) & (onsets < event.end))) for event in events]
        for crowd, event in zip(crowds, events, strict=True):
            if crowd <= np.percentile(crowds, 30):
                yield take.samples[round(event.onset * rate) : round(event.end * rate) + 1]


def _background_pieces(material: Material, rate: int) -> list[np.ndarray]:
    length = round(BACKGROUND_PIECE_SECONDS * rate)
    return [
        background[start : start + length]
        for background in material.backgrounds
        for start in range(0, max(1, len(background) - length), length)
    ]


def _owner_in(base: Dictionary | None, label: str) -> int | None:
    """Return the index under which the base has a label's templates, or None if it has none."""
    if base is None:
        return None
    if label == BACKGROUND:
        return NO_LABEL
    return base.labels.index(label) if label in base.labels else None


def learn_sequences(
    material: Material, settings: Settings, labels: tuple[str, ...], base: Dictionary | None
) -> Templates:
    """Learn the templates of each label and of the background. Where there is no sound of one, the base's stay."""
    transform = main_transform(settings)
    model = model_of(settings)
    rng = np.random.default_rng(settings.seed)
    clips_of = clips_by_label(material, settings)
    spectra, owners, transitions = [], [], []
    for owner, label in [*enumerate(labels), (NO_LABEL, BACKGROUND)]:
        if owner == NO_LABEL:
            clips = _background_pieces(material, settings.rate)
        else:
            clips = [samples for samples, _ in clips_of(label)]
            if not clips:
                clips = list(_excerpts(material, label, settings.rate))
        ring = 0 if model.has_transitions or owner == NO_LABEL else transform.length  # a patch must cover it
        spectrograms = [
            transform.of_clip(np.pad(samples, (0, ring)), settings.hop)
            for samples in clips[:: 1 + len(clips) // MOST_CLIPS]
        ]
        count = settings.background_templates if owner == NO_LABEL else settings.templates
        old = _owner_in(base, label)
        if spectrograms:
            rows, moves = model.from_examples(spectrograms, count, settings, rng)
        elif base and old is not None and len(base.templates.of(old)):
            rows, moves = base.templates.of(old), base.templates.transitions_of(old)
        elif owner == NO_LABEL:
            continue
        else:
            raise UserError(
                f"The model '{settings.model}' needs a sound of '{label}'. Add one, or set fill_pitches=false."
            )
        spectra.append(rows)
        owners += [owner] * len(rows)
        transitions.append(moves if model.has_transitions else np.zeros((0, 0)))
    return Templates(
        np.concatenate(spectra).astype(np.float32),
        np.array(owners, np.int64),
        np.concatenate(transitions).astype(np.float32),
    )
