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
    """Make the transform with twelve bands an octave. At another rate than the preset's, they move with it."""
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
        """Make one stretch. It is rounded to half precision, which is enough and halves the file."""
        rounded = spectra.astype(np.float16).astype(np.float32)
        return cls(rounded, np.full(len(spectra), owner, np.int64), np.arange(len(spectra), dtype=np.int64))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Join them in the order of their owners."""
        parts = [cls(), *parts]
        whole = cls(
            np.concatenate([part.spectra for part in parts]),
            np.concatenate([part.owners for part in parts]),
            np.concatenate([part.places for part in parts]),
        )
        return whole.only(np.argsort(whole.owners, kind="stable"))

    def only(self, chosen: np.ndarray) -> Self:
        return type(self)(self.spectra[chosen], self.owners[chosen], self.places[chosen])

    def stretches(self) -> list[Self]:
        numbers = np.cumsum(self.places == 0)
        return [self.only(numbers == number) for number in np.unique(numbers)]

    def holds(self, other: Self) -> bool:
        """Say whether it has every row of the other already."""
        known = {row.tobytes() for row in self.spectra[np.isin(self.owners, other.owners)]}
        return all(row.tobytes() in known for row in other.spectra)

    def relabelled(self, new_owners: np.ndarray) -> Self:
        """Give each label its index in `new_owners`, and drop those that have -1."""
        owners = np.where(self.owners < 0, self.owners, new_owners[self.owners.clip(0)])
        is_kept = (owners >= 0) | (self.owners < 0)
        return self.joined([type(self)(self.spectra, owners, self.places).only(is_kept)])
