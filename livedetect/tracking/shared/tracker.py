"""The shared tracker's file, and a stream's state."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from livedetect.core.errors import UserError, require
from livedetect.core.settings import Settings
from livedetect.tracking.changes import LONG_AGO
from livedetect.tracking.designs.parts import MatchingDesign
from livedetect.tracking.layers import read_layers, ready_layers
from livedetect.tracking.matching.network import SHAPES
from livedetect.tracking.matching.tracker import MatchingParts, MatchingTracker, network_fits, read_attacks
from livedetect.tracking.shared import rehearsed
from livedetect.tracking.shared.decisions import SharedState
from livedetect.tracking.shared.designs import MATCHING_DESIGNS, NEEDED_ODDS
from livedetect.tracking.tracker import Basis, ReadArray


class SharedTracker(MatchingTracker):
    learner = "livedetect.learning.shared"
    is_retired = True

    @classmethod
    def check_settings(cls, settings: Settings) -> None:
        if settings.sounds not in MATCHING_DESIGNS:
            raise UserError(f"There is no shared tracker for {settings.sounds}. Set tracker=learned.")

    @classmethod
    def design_for(cls, settings: Settings) -> MatchingDesign:
        return MATCHING_DESIGNS[settings.sounds]

    @classmethod
    def read(cls, header: Mapping[str, Any], array: ReadArray, settings: Settings) -> Self:
        layers = read_layers(header, array)
        return cls(layers[: len(SHAPES)], read_attacks(array), kit_network=layers[len(SHAPES) :])

    def stored(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        return self.stored_with(self.kit_network)

    def check(self, basis: Basis) -> None:
        super().check(basis)
        if self.kit_network:
            fits = network_fits(self.kit_network, rehearsed.DEPTH, rehearsed.INPUTS, len(basis.labels))
            require(fits, "the tracker does not fit the settings")

    @property
    def calibration(self) -> tuple[float, float]:
        return 0.9, 0.0

    def prepare(self, basis: Basis) -> MatchingParts:
        return self.prepare_matching(basis)

    def start(self, parts: MatchingParts, settings: Settings, room: np.ndarray) -> SharedState:
        return SharedState(
            matcher=self.start_matcher(parts, settings),
            needs=NEEDED_ODDS[settings.sounds],
            # Unused layers stand in for a missing network, so that one compiled kernel serves every kit.
            rehearsed=ready_layers(self.kit_network) if self.kit_network else parts.networks.onsets,
            rehearsed_labels=len(parts.basis.labels) if self.kit_network else 0,
            last_pair=np.full(1, LONG_AGO),
        )

    def extended(self, state: SharedState, parts: MatchingParts, top: float) -> SharedState:
        attacks = self.extended_attacks(parts.basis.settings, top)
        return state._replace(matcher=self.matcher_with(state.matcher, attacks))
