"""What all trackers that match hold: the networks that compare, and the first frames of the user's examples."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from livedetect.core.errors import require
from livedetect.core.limits import check_templates
from livedetect.core.settings import Settings
from livedetect.decomposition.templates import NO_LABEL
from livedetect.spectrum.bands import erb_centres
from livedetect.spectrum.bandwidth import extension
from livedetect.spectrum.transform import Transform, short_transform
from livedetect.tracking.designs.parts import GuardRules, MatchingDesign
from livedetect.tracking.layers import Layers, stored_layers
from livedetect.tracking.matching.attacks import Attacks, swelling
from livedetect.tracking.matching.matcher import MatcherState, matcher_state
from livedetect.tracking.matching.network import SHAPES, Networks, ready_networks
from livedetect.tracking.matching.patches import Examples, prepare_examples
from livedetect.tracking.matching.rows import MAIN, SPECTRA
from livedetect.tracking.tracker import Basis, ReadArray, Tracker

LONGEST_EVENT = 1.5  # times its label's longest example, where something else keeps its activation up
LOUDEST_DB = 200  # no stored level is this far from 0
_ARRAYS = {"frames": (np.float32, 3), "owners": (np.int64, 1), "levels": (np.float32, 1), "lengths": (np.float32, 1)}


class MatchingParts(NamedTuple):
    basis: Basis
    networks: Networks
    examples: Examples


def read_attacks(array: ReadArray) -> Attacks:
    return Attacks(*(array(f"attack_{name}", *form) for name, form in _ARRAYS.items()))


def network_fits(layers: Layers, depth: int, inputs: int, outputs: int) -> bool:
    """Say whether these are `depth` layers, of which each reads what the one before it writes."""
    sizes = [inputs, *(layer.shape[1] for layer in layers[: depth - 1]), outputs]
    shapes = [(rows + 1, columns) for rows, columns in pairwise(sizes)]
    return len(layers) == depth and all(sizes) and [layer.shape for layer in layers] == shapes


def for_labels(kit_network: Layers, sources: Sequence[int]) -> Layers:
    """Rearrange a kit's network: each label takes the column with its index in `sources`, or zeros for -1."""
    if not kit_network:
        return ()
    with_zeros = np.pad(kit_network[-1], ((0, 0), (0, 1)))
    return (*kit_network[:-1], np.ascontiguousarray(with_zeros[:, sources]))


def _sources_of(new_owners: np.ndarray) -> list[int]:
    """Find each label's old index, or -1 if it was several."""
    sources = [np.flatnonzero(new_owners == index) for index in range(new_owners.max() + 1)]
    return [old[0] if len(old) == 1 else -1 for old in sources]


@dataclass(frozen=True, eq=False)
class MatchingTracker(Tracker):
    """A subclass adds the decisions."""

    layers: Layers = ()
    attacks: Attacks = field(default_factory=Attacks)
    kit_network: Layers = ()
    """A rehearsed kit has one. It has a column for each label, which is all zeros if that was not rehearsed."""
    takes_examples = True
    apart_db: ClassVar[float] = np.inf
    """Examples of one label that are farther from each other may be different ways of playing it."""

    @classmethod
    def design_for(cls, settings: Settings) -> MatchingDesign:
        raise NotImplementedError

    def stored_with(self, later_layers: Layers) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """Give what `stored` returns. The file has the layers of all networks in one row."""
        header, arrays = stored_layers((*self.layers, *later_layers))
        return header, arrays | {f"attack_{name}": array for name, array in vars(self.attacks).items()}

    def check(self, basis: Basis) -> None:
        require(tuple(layer.shape for layer in self.layers) == SHAPES, "the tracker does not fit the settings")
        attacks = self.attacks
        count = len(attacks.owners)
        check_templates(count)
        labels = list(range(len(basis.labels)))
        runs = attacks.owners[np.diff(attacks.owners, prepend=-2) != 0].tolist()
        require(runs in (labels, [*labels, NO_LABEL]), "examples do not fit the labels")
        frames = self.design_for(basis.settings).ages[-1]
        require(attacks.frames.shape == (count, frames + 2, SPECTRA), "examples do not fit the settings")
        require(len(attacks.levels) == len(attacks.lengths) == count, "examples do not fit the settings")
        farthest_db = max(np.abs(attacks.frames).max(), np.abs(attacks.levels).max())
        require(farthest_db < LOUDEST_DB, "examples are out of range")

    def relabelled(self, new_owners: np.ndarray) -> Self:
        attacks = Attacks.joined([self.attacks.owned_by(new_owners[self.attacks.owners])])
        return replace(self, attacks=attacks, kit_network=for_labels(self.kit_network, _sources_of(new_owners)))

    def guard_rules(self, settings: Settings) -> GuardRules:
        return self.design_for(settings).guard

    def longest_wait(self, settings: Settings) -> float:
        return self.design_for(settings).ages[-1] - 1

    def short_transform(self, settings: Settings) -> Transform:
        return short_transform(settings, self.design_for(settings).short_window_ms, "erb")

    def prepare_matching(self, basis: Basis) -> MatchingParts:
        ages = np.array(self.design_for(basis.settings).ages)
        return MatchingParts(basis, ready_networks(self.layers), prepare_examples(self.attacks, ages, self.apart_db))

    def start_matcher(self, parts: MatchingParts, settings: Settings) -> MatcherState:
        basis, networks, examples = parts
        rules = self.design_for(settings).rules
        longest_seconds = np.maximum.reduceat(self.attacks.lengths, examples.bounds[:-1])[: examples.labels]
        longest = LONGEST_EVENT * (longest_seconds / settings.hop_seconds + rules.gap)
        pool = basis.transform.pooled(MAIN).matrix
        return matcher_state(networks, examples, rules, pool, basis.by_label.matrix, longest, swelling(self.attacks))

    def extended_attacks(self, settings: Settings, top: float) -> Attacks:
        """Make up the attacks' bands above `top` Hz, as the input's are."""
        main, short = np.split(10 ** (self.attacks.frames / 10), [MAIN], axis=2)
        main = main @ extension(erb_centres(settings.rate, MAIN), top).T
        short = short @ extension(self.short_transform(settings).centres, top).T
        return replace(self.attacks, frames=10 * np.log10(np.dstack([main, short]), dtype=np.float32))

    def matcher_with(self, matcher: MatcherState, attacks: Attacks) -> MatcherState:
        """Have a running matcher compare with other attacks."""
        return matcher._replace(examples=prepare_examples(attacks, matcher.examples.ages, self.apart_db))
