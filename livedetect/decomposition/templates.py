"""What frames are decomposed onto."""

from dataclasses import dataclass, field

import numpy as np

from livedetect.core.errors import require
from livedetect.core.limits import check_templates

NO_LABEL = -1


def _nothing() -> np.ndarray:
    return np.zeros((0, 0), np.float32)


@dataclass(frozen=True, eq=False)
class Templates:
    """Spectra, one a row, and the index of the label that owns each; background templates have NO_LABEL.

    A template is as loud as its label's loud examples, so activations run from 0 to about 1.
    """

    spectra: np.ndarray = field(default_factory=_nothing)
    owners: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    transitions: np.ndarray = field(default_factory=_nothing)
    """For a model with states: each owner's square matrix, one below the other, in the order of the templates."""

    def transitions_of(self, owner: int) -> np.ndarray:
        size = self.transitions.shape[1]
        place = list(dict.fromkeys(self.owners.tolist())).index(owner)
        return self.transitions[place * size : (place + 1) * size]

    def of(self, owner: int) -> np.ndarray:
        return self.spectra[self.owners == owner]

    def check(self, labels: int, bands: int) -> None:
        """Raise ValueError unless templates from a file fit so many labels and bands."""
        check_templates(len(self.owners))
        require(self.spectra.shape == (len(self.owners), bands), "templates do not fit the settings")
        require(self.spectra.min() >= 0 and self.spectra.max() < 1e6, "templates are out of range")
        require(set(self.owners.tolist()) - {NO_LABEL} == set(range(labels)), "templates do not fit the labels")
