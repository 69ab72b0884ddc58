"""The strokes tracker holds the shipped network that decides, beside all that matching needs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from livedetect.core.errors import require
from livedetect.core.settings import Settings
from livedetect.tracking.designs import hits
from livedetect.tracking.designs.parts import MatchingDesign
from livedetect.tracking.layers import Layers, read_layers, ready_layers
from livedetect.tracking.matching.network import SHAPES
from livedetect.tracking.matching.patches import margins
from livedetect.tracking.matching.tracker import MatchingParts, MatchingTracker, network_fits, read_attacks
from livedetect.tracking.strokes.colour import new_colour
from livedetect.tracking.strokes.cues import INPUTS, new_cues
from livedetect.tracking.strokes.decisions import AGES, StrokeState
from livedetect.tracking.strokes.decomposition import templates_of
from livedetect.tracking.strokes.kit_cues import LAGS
from livedetect.tracking.tracker import Basis, ReadArray

DEPTH = 3  # layers, in each network
APART = 0.15  # the margin from which a label can be told from the others


class StrokeParts(NamedTuple):
    matching: MatchingParts
    templates: np.ndarray
    network: Layers
    kit_network: Layers


@dataclass(frozen=True, eq=False)
class StrokesTracker(MatchingTracker):
    network: Layers = ()
    learner = "livedetect.learning.strokes.fit"
    only_for = "hits"
    apart_db = 10.0

    @classmethod
    def design_for(cls, settings: Settings) -> MatchingDesign:
        return hits.MATCHING

    @classmethod
    def read(cls, header: Mapping[str, Any], array: ReadArray, settings: Settings) -> Self:
        layers = read_layers(header, array)
        later = layers[len(SHAPES) :]
        return cls(layers[: len(SHAPES)], read_attacks(array), network=later[:DEPTH], kit_network=later[DEPTH:])

    def stored(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        return self.stored_with((*self.network, *self.kit_network))

    def check(self, basis: Basis) -> None:
        super().check(basis)
        require(network_fits(self.network, DEPTH, INPUTS, AGES + 1), "the tracker does not fit the settings")
        if self.kit_network:
            fits = network_fits(self.kit_network, DEPTH, len(LAGS), len(basis.labels))
            require(fits, "the tracker does not fit the settings")

    @property
    def calibration(self) -> tuple[float, float]:
        return 1.1, -0.15

    def prepare(self, basis: Basis) -> StrokeParts:
        network = ready_layers(self.network)
        # Unused layers stand in for a missing network, so that one compiled kernel serves every kit.
        kit_network = ready_layers(self.kit_network) if self.kit_network else network
        return StrokeParts(self.prepare_matching(basis), templates_of(self.attacks), network, kit_network)

    def start(self, parts: StrokeParts, settings: Settings, room: np.ndarray) -> StrokeState:
        matcher = self.start_matcher(parts.matching, settings)
        return StrokeState(
            matcher=matcher,
            cues=new_cues(parts.templates, len(matcher.candidates)),
            network=parts.network,
            kit_network=parts.kit_network,
            rehearsed=self._rehearsed_labels(),
            alike=np.clip(1 - margins(matcher.examples) / APART, 0, 1),
            evidence=np.zeros(len(parts.templates)),
            colour=new_colour(self.attacks),
        )

    def extended(self, state: StrokeState, parts: StrokeParts, top: float) -> StrokeState:
        attacks = self.extended_attacks(parts.matching.basis.settings, top)
        decomposition = state.cues.decomposition._replace(templates=templates_of(attacks))
        return state._replace(
            matcher=self.matcher_with(state.matcher, attacks),
            cues=state.cues._replace(decomposition=decomposition),
            rehearsed=self._rehearsed_labels() & (top == np.inf),  # the kit's network has not heard made-up bands
            colour=new_colour(attacks),
        )

    def _rehearsed_labels(self) -> np.ndarray:
        """Say of each label whether the kit's network knows it."""
        if not self.kit_network:
            return np.zeros(self.attacks.owners.max() + 1, bool)
        return np.count_nonzero(self.kit_network[-1], axis=0) > 0
