"""What was learned."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np

from livedetect.settings import Settings

BUNDLED_FOLDER = Path(__file__).parent / "bundled"
BUNDLED = ("piano", "drums", "office", "instruments")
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
    """For plca-hmm: each owner's square matrix, one below the other, in the order of the templates."""

    def transitions_of(self, owner: int) -> np.ndarray:
        size = self.transitions.shape[1]
        return self.transitions[list(dict.fromkeys(self.owners.tolist())).index(owner) * size :][:size]

    def of(self, owner: int) -> np.ndarray:
        return self.spectra[self.owners == owner]


@dataclass(frozen=True, eq=False)
class Dictionary:
    """Labels and what detects them. `labels`, `credits`, `load` and `save` are public; the rest may change."""

    labels: tuple[str, ...]
    settings: Settings
    templates: Templates
    rise_templates: Templates = field(default_factory=Templates)
    layers: tuple[np.ndarray, ...] = ()
    sketches: tuple[tuple[int, np.ndarray], ...] = ()
    """Label index and band envelopes of a few examples, so that `learn --from` can go on rehearsing them."""
    credits: str = ""

    @classmethod
    def load(cls, name_or_path: str | PathLike[str]) -> "Dictionary":
        """Open a file, or one of the bundled `piano`, `drums`, `office` and `instruments`."""
        from livedetect.dictionary_file import read

        return read(locate(name_or_path))

    def save(self, path: str | PathLike[str]) -> None:
        """Write it whole or not at all."""
        from livedetect.dictionary_file import write

        write(self, Path(path))

    @property
    def loudness(self) -> np.ndarray:
        """The RMS level of each label at activation 1."""
        lengths = np.linalg.norm(self.templates.spectra.astype(np.float64), axis=1)
        return np.array([lengths[self.templates.owners == i].max(initial=1e-9) for i in range(len(self.labels))])


def locate(name_or_path: str | PathLike[str]) -> Path:
    """A bundled name wins over a folder of examples that happens to share it, but not over a file."""
    path = Path(name_or_path).expanduser()
    if name_or_path in BUNDLED and not path.is_file():
        return BUNDLED_FOLDER / f"{name_or_path}.ldict"
    return path
