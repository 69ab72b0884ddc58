"""The everyday tracker holds the shipped network, the user's takes, and shipped takes of talk and of other things."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from livedetect.core.errors import require
from livedetect.core.settings import Settings
from livedetect.spectrum.transform import Transform
from livedetect.tracking.everyday.bouts import parting_pause
from livedetect.tracking.everyday.cues import INPUTS, facts_of, new_cues
from livedetect.tracking.everyday.decisions import AGES, EverydayState, everyday_records
from livedetect.tracking.everyday.matching import Library, library_of, usable_rows
from livedetect.tracking.everyday.takes import BANDS, OTHER, Takes, fine_transform, frames_a_step
from livedetect.tracking.layers import Layers, read_layers, ready_layers, stored_layers
from livedetect.tracking.tracker import Basis, ReadArray, Tracker

MOST_ROWS = 200_000
LARGEST_VALUE = 100  # in a stored spectrum
_ARRAYS = {"spectra": (np.float32, 2), "owners": (np.int64, 1), "places": (np.int64, 1)}


class EverydayParts(NamedTuple):
    library: Library
    facts: np.ndarray
    network: Layers
    centres: np.ndarray
    pauses: np.ndarray


@dataclass(frozen=True, eq=False)
class EverydayTracker(Tracker):
    layers: Layers = ()
    takes: Takes = field(default_factory=Takes)
    room: np.ndarray = field(default_factory=lambda: np.zeros(BANDS, np.float32))
    """The spectrum of `_background`, or zeros."""
    counts_bouts: bool = True
    """Is false in a kit of the first release, which gives the events that it gave until it is learned again."""
    learner = "livedetect.learning.everyday.fit"
    takes_examples = True
    only_for = "events"

    @classmethod
    def read(cls, header: Mapping[str, Any], array: ReadArray, settings: Settings) -> Self:
        takes = Takes(*(array(f"take_{name}", *form) for name, form in _ARRAYS.items()))
        return cls(read_layers(header, array), takes, array("room", np.float32, 1), header.get("counts_bouts") is True)

    def stored(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        header, arrays = stored_layers(self.layers)
        header = header | {"counts_bouts": self.counts_bouts}
        return header, arrays | {f"take_{name}": array for name, array in vars(self.takes).items()} | {
            "room": self.room
        }

    def check(self, basis: Basis) -> None:
        self._check_network()
        self._check_takes(len(basis.labels))

    def _check_network(self) -> None:
        require(len(self.layers) == 4, "the tracker does not fit the settings")
        first = self.layers[0].shape[1]
        size = len(self.layers[2]) - 1
        shapes = [(INPUTS + 1, first), (first + 1, 3 * size), (size + 1, 3 * size), (size + 1, AGES + 1)]
        fits = first > 0 and size > 0 and [layer.shape for layer in self.layers] == shapes
        require(fits, "the tracker does not fit the settings")

    def _check_takes(self, labels: int) -> None:
        spectra, owners, places = self.takes.spectra, self.takes.owners, self.takes.places
        fits = spectra.shape == (len(owners), BANDS) and len(places) == len(owners) <= MOST_ROWS
        require(fits and self.room.shape == (BANDS,), "examples do not fit the settings")
        in_order = (np.diff(owners, prepend=OTHER, append=labels - 1) >= 0).all()
        continues = (np.diff(places, prepend=-2) == 1) & (np.diff(owners, prepend=OTHER - 1) == 0)
        require(in_order and ((places == 0) | continues).all(), "examples do not fit the labels")
        for values in (spectra, self.room):
            require(bool(((values >= 0) & (values < LARGEST_VALUE)).all()), "examples are out of range")
        require(set(owners[usable_rows(self.takes)]) >= set(range(labels)), "examples do not fit the labels")

    @property
    def calibration(self) -> tuple[float, float]:
        return 1.35, 0.1

    def longest_wait(self, settings: Settings) -> float:
        return (AGES - 1) * frames_a_step(settings)

    def relabelled(self, new_owners: np.ndarray) -> Self:
        return replace(self, takes=self.takes.relabelled(new_owners))

    def short_transform(self, settings: Settings) -> Transform:
        return fine_transform(settings)

    def parting_pause(self, label: int) -> float:
        return parting_pause(self.takes, label) if self.counts_bouts else np.inf

    def prepare(self, basis: Basis) -> EverydayParts:
        library = library_of(self.takes, len(basis.labels))
        pauses = np.array([self.parting_pause(label) for label in range(len(basis.labels))], float)
        return EverydayParts(
            library, facts_of(library), ready_layers(self.layers), fine_transform(basis.settings).centres, pauses
        )

    def start(self, parts: EverydayParts, settings: Settings, room: np.ndarray) -> EverydayState:
        labels = len(parts.facts)
        return EverydayState(
            cues=new_cues(parts.library, parts.facts, self.room),
            network=parts.network,
            memory=np.zeros((labels, len(self.layers[2]) - 1), np.float32),
            powers=np.zeros(BANDS, np.float32),
            frames_a_step=frames_a_step(settings),
            labels=everyday_records(labels),
            pauses=parts.pauses,
        )

    def extended(self, state: EverydayState, parts: EverydayParts, top: float) -> EverydayState:
        state.cues.room.audible[:] = parts.centres < top
        return state
