"""Beside the shared tracker's parts, it holds the shipped network that decides, and perhaps the kit's own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from livedetect.core.errors import require
from livedetect.core.settings import Settings
from livedetect.tracking.layers import Layers, ready_layers
from livedetect.tracking.shared import tracker as shared
from livedetect.tracking.shared.network import SHAPES
from livedetect.tracking.shared.patches import margins
from livedetect.tracking.strokes.colour import new_colour
from livedetect.tracking.strokes.cues import INPUTS, new_cues
from livedetect.tracking.strokes.decisions import AGES, StrokeState
from livedetect.tracking.strokes.decomposition import templates_of
from livedetect.tracking.strokes.own_cues import LAGS
from livedetect.tracking.tracker import Basis, ReadArray

DEPTH = 3  # layers, in each network
APART = 0.15  # the margin from which a label can be told from the others


class Parts(NamedTuple):
    matching: shared.Parts
    templates: np.ndarray
    network: Layers
    own_network: Layers


def _fits(layers: Sequence[np.ndarray], inputs: int, outputs: int) -> bool:
    sizes = [inputs, *(layer.shape[1] for layer in layers[: DEPTH - 1]), outputs]
    shapes = [(rows + 1, columns) for rows, columns in pairwise(sizes)]
    return len(layers) == DEPTH and all(sizes) and [layer.shape for layer in layers] == shapes


def own_network_for(layers: Layers, sources: Sequence[int]) -> Layers:
    """For other labels: each takes what was rehearsed of the label with this index, or nothing for -1."""
    return (*layers[:-1], np.ascontiguousarray(np.pad(layers[-1], ((0, 0), (0, 1)))[:, sources])) if layers else ()


@dataclass(frozen=True, eq=False)
class StrokesTracker(shared.SharedTracker):
    network: Layers = ()
    own_network: Layers = ()
    """It has a column for each label, which is all zeros if that was not rehearsed."""
    learner, apart_db = "livedetect.learning.strokes.fit", 10.0
    only_for = "hits"

    @classmethod
    def read(cls, header: Mapping[str, Any], array: ReadArray, settings: Settings) -> Self:
        plain, own = super().read(header, array, settings), len(SHAPES) + DEPTH
        layers = plain.layers
        return replace(plain, layers=layers[: len(SHAPES)], network=layers[len(SHAPES) : own], own_network=layers[own:])

    def stored(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        return shared.SharedTracker((*self.layers, *self.network, *self.own_network), self.attacks).stored()

    def check(self, basis: Basis) -> None:
        super().check(basis)
        own_fits = not self.own_network or _fits(self.own_network, len(LAGS), len(basis.labels))
        require(_fits(self.network, INPUTS, AGES + 1) and own_fits, "the tracker does not fit the settings")

    def relabelled(self, new_owners: np.ndarray) -> Self:
        own = own_network_for(self.own_network, shared.sources_of(new_owners))
        return replace(super().relabelled(new_owners), own_network=own)

    @property
    def calibration(self) -> tuple[float, float]:
        return 1.1, -0.15

    def prepare(self, basis: Basis) -> Parts:
        networks = ready_layers(self.network), ready_layers(self.own_network or self.network)
        return Parts(super().prepare(basis), templates_of(self.attacks), *networks)

    def start(self, parts: Parts, settings: Settings, room: np.ndarray) -> StrokeState:
        matcher, labels = super().start(parts.matching, settings, room), len(parts.templates)
        cues, networks = new_cues(parts.templates, len(matcher.candidates)), (parts.network, parts.own_network)
        alike = np.clip(1 - margins(matcher.examples) / APART, 0, 1)
        return StrokeState(
            matcher, cues, *networks, self._rehearsed(), alike, np.zeros(labels), new_colour(self.attacks)
        )

    def extended(self, state: StrokeState, parts: Parts, top: float) -> StrokeState:
        """The kit's own network has not heard made-up bands."""
        attacks = self.extended_attacks(parts.matching.basis.settings, top)
        return state._replace(
            matcher=super().extended(state.matcher, parts.matching, top),
            cues=state.cues._replace(decomposition=state.cues.decomposition._replace(templates=templates_of(attacks))),
            rehearsed=self._rehearsed() & (top == np.inf),
            colour=new_colour(attacks),
        )

    def _rehearsed(self) -> np.ndarray:
        last = self.own_network[-1] if self.own_network else np.zeros((1, self.attacks.owners.max() + 1))
        return np.count_nonzero(last, axis=0) > 0
