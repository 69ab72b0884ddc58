"""Turns examples into the everyday tracker's takes."""

from collections.abc import Sequence

import numpy as np

from livedetect.core.settings import Settings
from livedetect.learning.examples.material import Example
from livedetect.tracking.everyday.matching import FAINTEST
from livedetect.tracking.everyday.room import MARGIN
from livedetect.tracking.everyday.takes import BACKGROUND, BANDS, PATCH, Takes, fine_transform, frames_a_step

MOST_ROWS = 400  # of a label, since each costs time in every step
MOST_BACKGROUND_ROWS = 600
PIECE = 16  # rows, where there are too many
FILLING = 2  # steps, until the window is full


class Cutter:
    def __init__(self, settings: Settings) -> None:
        self._transform = fine_transform(settings)
        self._hop = settings.hop
        self._frames = frames_a_step(settings)

    def steps(self, samples: np.ndarray) -> np.ndarray:
        """Return the spectrum of each step, as the tracker hears it."""
        frames = self._transform.of_clip(np.pad(samples, (0, -len(samples) % (self._hop * self._frames))), self._hop)
        return np.sqrt(np.square(frames).reshape(-1, self._frames, BANDS).mean(axis=1))

    def background(self, backgrounds: Sequence[np.ndarray]) -> tuple[np.ndarray, Takes]:
        """Return the quietest background's spectrum, and takes of what stands out in each."""
        heard = [self.steps(samples)[FILLING:] for samples in backgrounds]
        clips = [steps for steps in heard if len(steps) >= PATCH]
        rooms = [np.median(steps, axis=0) for steps in clips]
        over = [np.maximum(steps - MARGIN * room, 0) for steps, room in zip(clips, rooms, strict=True)]
        quietest = min(rooms, key=np.sum, default=np.zeros(BANDS, np.float32))
        return quietest, _thinned(over, BACKGROUND, MOST_BACKGROUND_ROWS)

    def spectra(self, example: Example, room: np.ndarray) -> np.ndarray:
        """Return an example's spectra, less any room that it has in it. The first patch ends where it begins."""
        lead = len(example.lead) // (self._hop * self._frames)
        before = example.lead[len(example.lead) - lead * self._hop * self._frames :]
        steps = self.steps(np.concatenate((before, example.samples)))
        levels = steps.sum(axis=1)
        noise = 1.5 * np.quantile(steps[min(FILLING, len(steps) - 1) :], 0.1, axis=0)
        if lead > FILLING + 1:
            noise = np.median(steps[FILLING : lead - 1], axis=0)
        elif room.any():
            noise = np.minimum(noise, room)
        elif noise.sum() > 0.2 * levels.max() or len(steps) < PIECE:  # it never pauses, so this is the sound itself
            noise *= 0
        return np.pad(np.maximum(steps - MARGIN * noise, 0.01 * steps)[lead:], ((PATCH - 1, 0), (0, 0)))

    def takes(self, examples: Sequence[Example], room: np.ndarray, owner: int) -> Takes:
        return _thinned([self.spectra(example, room) for example in examples], owner, MOST_ROWS)


def _thinned(clips: Sequence[np.ndarray], owner: int, most: int) -> Takes:
    """Join clips into takes of `most` rows. A clip that is too long keeps its start, and pieces from all through it."""
    clips = [_audible(clip) for clip in clips[:: len(clips) * PIECE // most + 1] if clip[PATCH - 1 :].any()]
    parts: list[Takes] = []
    for index, clip in enumerate(sorted(clips, key=len)):
        allowed = (most - sum(len(part.owners) for part in parts)) // (len(clips) - index)
        if len(clip) <= allowed:
            parts.append(Takes.stretch(clip, owner))
            continue
        pieces = max(allowed // (2 * PIECE), 1)
        starts = np.linspace(0, len(clip) - allowed // pieces, pieces).astype(int)
        parts += [Takes.stretch(clip[start : start + allowed // pieces], owner) for start in starts]
    return Takes.joined(parts)


def _audible(clip: np.ndarray) -> np.ndarray:
    """Scale a clip to a peak of 1, and trim what is too faint from both its ends."""
    clip = clip / clip[PATCH - 1 :].sum(axis=1).max()
    loud = PATCH - 1 + np.flatnonzero(clip[PATCH - 1 :].sum(axis=1) > 1.1 * FAINTEST)
    return np.minimum(clip[loud[0] - PATCH + 1 : loud[-1] + 1], 1)
