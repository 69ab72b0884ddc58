"""The sounds to compare with, as spectra with the room taken off. A patch is a row, with the rows just before it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from livedetect.core.settings import Settings
from livedetect.spectrum.bands import log_centres
from livedetect.spectrum.transform import Transform
from livedetect.spectrum.windows import make_window

BANDS, PATCH, STEP_MS = 80, 4, 30
WINDOW = 2048  # samples: 64 ms at the preset's rate
BACKGROUND, TALK, OTHER = -1, -2, -3
"""The owners that are no label. As indices they reach the last of a row of groups, which begins with the labels."""
UNLABELLED = 3


def fine_transform(settings: Settings) -> Transform:
    """Twelve bands an octave. At another rate they move with it."""
    centres = log_centres(32000, WINDOW, 12, 78)[:BANDS] * settings.rate / 32000
    return Transform(settings.rate, make_window("asymmetric", WINDOW, WINDOW // 4), WINDOW, centres)


def frames_a_step(settings: Settings) -> int:
    return max(1, round(settings.frames(STEP_MS)))


@dataclass(frozen=True, eq=False)
class Takes:
    """Stretches of sound, a row a step. The loudest row of each take sums to 1."""

    spectra: np.ndarray = field(default_factory=lambda: np.zeros((0, BANDS), np.float32))
    owners: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    places: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    """How far each row is into its stretch."""

    @classmethod
    def stretch(cls, spectra: np.ndarray, owner: int) -> Self:
        """Half precision is enough, and halves the file."""
        rounded = spectra.astype(np.float16).astype(np.float32)
        return cls(rounded, np.full(len(spectra), owner, np.int64), np.arange(len(spectra), dtype=np.int64))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """In the order of their owners."""
        arrays = [np.concatenate(own) for own in zip(*(vars(part).values() for part in (cls(), *parts)), strict=True)]
        return cls(*(array[np.argsort(arrays[1], kind="stable")] for array in arrays))

    def only(self, chosen: np.ndarray) -> Self:
        return type(self)(self.spectra[chosen], self.owners[chosen], self.places[chosen])

    def stretches(self) -> list[Self]:
        numbers = np.cumsum(self.places == 0)
        return [self.only(numbers == number) for number in np.unique(numbers)]

    def holds(self, other: Self) -> bool:
        own = {row.tobytes() for row in self.spectra[np.isin(self.owners, other.owners)]}
        return all(row.tobytes() in own for row in other.spectra)

    def relabelled(self, new_owners: np.ndarray) -> Self:
        """Takes each label's new index, or -1 if it is dropped."""
        owners = np.where(self.owners < 0, self.owners, new_owners[self.owners.clip(0)])
        return self.joined([type(self)(self.spectra, owners, self.places).only((owners >= 0) | (self.owners < 0))])
