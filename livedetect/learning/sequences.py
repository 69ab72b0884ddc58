"""Templates that unfold in time: PLCA's states, and convolutive patches."""

from collections.abc import Iterator

import numpy as np

from livedetect.analysis import main_transform
from livedetect.decomposition.plca import STATES
from livedetect.dictionary import NO_LABEL, Dictionary, Templates
from livedetect.errors import UserError
from livedetect.labels import BACKGROUND
from livedetect.learning.factorise import clusters
from livedetect.learning.material import Material
from livedetect.learning.templates import clips_by_label
from livedetect.settings import Settings

MOST_CLIPS = 200  # a label
BACKGROUND_PIECE_SECONDS = 1.0


def _excerpts(material: Material, label: str, rate: int) -> Iterator[np.ndarray]:
    """A label's events in labelled recordings, those with the fewest others at their onset first."""
    for take in material.recordings:
        onsets = np.array([event.onset for event in take.events])
        own = [event for event in take.events if event.label == label and event.onset >= 0]
        crowds = [int(np.sum((onsets > event.onset - 0.05) & (onsets < event.end))) for event in own]
        for crowd, event in zip(crowds, own, strict=True):
            if crowd <= np.percentile(crowds, 30):
                yield take.samples[round(event.onset * rate) : round(event.end * rate) + 1]


def _states(spectrograms: list[np.ndarray], count: int) -> tuple[np.ndarray, np.ndarray]:
    """Benetos's section 3.1: each exemplar in three equal parts. PLCA of one component is a part's normalised sum."""
    exemplars = [spectrograms[i] for i in np.unique(np.linspace(0, len(spectrograms) - 1, count).round().astype(int))]
    parts = [np.array_split(np.repeat(frames, STATES, axis=0), STATES) for frames in exemplars]
    spectra = np.array([part.sum(axis=0) + 1e-12 for exemplar in parts for part in exemplar])
    loudness = np.percentile([frames.sum(axis=1).max() for frames in spectrograms], 90)
    # Counted along the exemplars, each followed by a new start; one more of each kind keeps every path open.
    counts = np.ones((STATES, STATES)) + np.roll(np.eye(STATES), 1, axis=1) * len(exemplars)
    counts += np.eye(STATES) * sum(max(len(frames) / STATES - 1, 0) for frames in exemplars)
    return loudness * spectra / spectra.sum(axis=1, keepdims=True), counts / counts.sum(axis=1, keepdims=True)


def _patches(spectrograms: list[np.ndarray], count: int, span: int, rng: np.random.Generator) -> np.ndarray:
    """Typical shapes of the examples' first frames."""
    starts = np.array(
        [np.pad(frames[:span], ((0, max(0, span - len(frames))), (0, 0))).ravel() for frames in spectrograms]
    )
    patches = clusters(starts, np.ones(len(starts)), min(count, len(starts)), rng).reshape(
        -1, span, spectrograms[0].shape[1]
    )
    loudness = np.percentile([np.linalg.norm(frames, axis=1).max() for frames in spectrograms], 90)
    return np.concatenate(
        list(loudness * patches / (np.linalg.norm(patches, axis=2).max(axis=1)[:, None, None] + 1e-12))
    )


def learn_sequences(
    material: Material, settings: Settings, labels: tuple[str, ...], base: Dictionary | None
) -> Templates:
    transform, rng, rate = main_transform(settings), np.random.default_rng(settings.seed), settings.rate
    piece = round(BACKGROUND_PIECE_SECONDS * rate)
    clips_of = clips_by_label(material, settings)
    spectra, owners, transitions = [], [], []
    for owner, label in [*enumerate(labels), (NO_LABEL, BACKGROUND)]:
        if owner == NO_LABEL:
            clips = [
                bed[start : start + piece]
                for bed in material.backgrounds
                for start in range(0, max(1, len(bed) - piece), piece)
            ]
        else:
            clips = [samples for samples, _ in clips_of(label)] or list(_excerpts(material, label, rate))
        ring = transform.length if settings.model == "convolutive" and owner != NO_LABEL else 0  # a patch must cover it
        spectrograms = [
            transform.of_clip(np.pad(samples, (0, ring)), settings.hop)
            for samples in clips[:: 1 + len(clips) // MOST_CLIPS]
        ]
        count = settings.background_templates if owner == NO_LABEL else settings.templates
        old = (
            (NO_LABEL if owner == NO_LABEL else base.labels.index(label) if label in base.labels else None)
            if base
            else None
        )
        if spectrograms and settings.model == "plca-hmm":
            rows, moves = _states(spectrograms, count)
        elif spectrograms:
            rows, moves = _patches(spectrograms, count, settings.span, rng), np.zeros((0, STATES))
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
        transitions.append(moves)
    return Templates(
        np.concatenate(spectra).astype(np.float32),
        np.array(owners, np.int64),
        np.concatenate(transitions).astype(np.float32),
    )
