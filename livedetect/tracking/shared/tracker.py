"""It holds the shipped networks, and the first frames of the user's examples."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from livedetect.core.errors import UserError, require
from livedetect.core.limits import check_templates
from livedetect.core.settings import Settings
from livedetect.decomposition.templates import NO_LABEL
from livedetect.spectrum.bands import erb_centres
from livedetect.spectrum.bandwidth import extension
from livedetect.spectrum.transform import Transform, short_transform
from livedetect.tracking.layers import read_layers, stored_layers
from livedetect.tracking.shared.attacks import Attacks, swelling
from livedetect.tracking.shared.matcher import matcher_state
from livedetect.tracking.shared.network import Networks, for_labels, ready_networks, shapes_fit
from livedetect.tracking.shared.patches import Examples, prepare_examples
from livedetect.tracking.shared.rows import MAIN, SPECTRA
from livedetect.tracking.tracker import Basis, ReadArray, Tracker

LONGEST_EVENT = 1.5  # times its label's longest example, where something else keeps its activation up
_ARRAYS = {"frames": (np.float32, 3), "owners": (np.int64, 1), "levels": (np.float32, 1), "lengths": (np.float32, 1)}


class Parts(NamedTuple):
    basis: Basis
    networks: Networks
    examples: Examples


def sources_of(new_owners: np.ndarray) -> list[int]:
    """Each label's old index, or -1 if it was several."""
    sources = [np.flatnonzero(new_owners == index) for index in range(new_owners.max() + 1)]
    return [own[0] if len(own) == 1 else -1 for own in sources]


@dataclass(frozen=True, eq=False)
class SharedTracker(Tracker):
    layers: tuple[np.ndarray, ...] = ()
    attacks: Attacks = field(default_factory=Attacks)
    learner, takes_examples = "livedetect.learning.shared.fit", True
    apart_db: ClassVar[float] = np.inf
    """Examples of one label that are farther from each other may be different ways of playing it."""

    @classmethod
    def check_settings(cls, settings: Settings) -> None:
        super().check_settings(settings)
        if not settings.kind.matching.ages:
            raise UserError(f"There is no shared tracker for {settings.sounds}. Set tracker=learned.")

    @classmethod
    def read(cls, header: Mapping[str, Any], array: ReadArray, settings: Settings) -> Self:
        return cls(read_layers(header, array), Attacks(*(array(f"attack_{k}", *form) for k, form in _ARRAYS.items())))

    def stored(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        header, arrays = stored_layers(self.layers)
        return header, arrays | {f"attack_{name}": array for name, array in vars(self.attacks).items()}

    def check(self, basis: Basis) -> None:
        attacks, labels, frames = self.attacks, len(basis.labels), basis.settings.kind.matching.ages[-1]
        count, runs = len(attacks.owners), attacks.owners[np.diff(attacks.owners, prepend=-2) != 0].tolist()
        require(shapes_fit([layer.shape for layer in self.layers], labels), "the tracker does not fit the settings")
        check_templates(count)
        require(runs in ([*range(labels)], [*range(labels), NO_LABEL]), "examples do not fit the labels")
        require(attacks.frames.shape == (count, frames + 2, SPECTRA), "examples do not fit the settings")
        require(len(attacks.levels) == len(attacks.lengths) == count, "examples do not fit the settings")
        require(max(np.abs(attacks.frames).max(), np.abs(attacks.levels).max()) < 200, "examples are out of range")

    def relabelled(self, new_owners: np.ndarray) -> Self:
        attacks = Attacks.joined([self.attacks.owned_by(new_owners[self.attacks.owners])])
        return replace(self, layers=for_labels(self.layers, sources_of(new_owners)), attacks=attacks)

    def longest_wait(self, settings: Settings) -> float:
        return settings.kind.matching.ages[-1] - 1

    def short_transform(self, settings: Settings) -> Transform:
        return short_transform(settings, settings.kind.tracker)

    @property
    def calibration(self) -> tuple[float, float]:
        return 0.9, 0.0

    def prepare(self, basis: Basis) -> Any:
        ages = np.array(basis.settings.kind.matching.ages)
        return Parts(basis, ready_networks(self.layers), prepare_examples(self.attacks, ages, self.apart_db))

    def start(self, parts: Any, settings: Settings, room: np.ndarray) -> Any:
        (basis, networks, examples), rules = parts, settings.kind.matching.rules
        longest = np.maximum.reduceat(self.attacks.lengths, examples.bounds[:-1])[: examples.labels]
        frames, pool = LONGEST_EVENT * (longest / settings.hop_seconds + rules.gap), basis.transform.pooled(MAIN).matrix
        return matcher_state(networks, examples, rules, pool, basis.by_label.matrix, frames, swelling(self.attacks))

    def extended(self, state: Any, parts: Any, top: float) -> Any:
        attacks = self.extended_attacks(parts.basis.settings, top)
        return state._replace(examples=prepare_examples(attacks, parts.examples.ages, self.apart_db))

    def extended_attacks(self, settings: Settings, top: float) -> Attacks:
        centres = erb_centres(settings.rate, MAIN), self.short_transform(settings).centres
        spectra = zip(np.split(10 ** (self.attacks.frames / 10), [MAIN], axis=2), centres, strict=True)
        frames = 10 * np.log10(np.dstack([powers @ extension(own, top).T for powers, own in spectra]), dtype=np.float32)
        return replace(self.attacks, frames=frames)
