"""The common tracker says which of YAMNet's sounds each label is. An everyday tracker in it hears the other labels."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from livedetect.core.errors import require
from livedetect.core.settings import Settings
from livedetect.spectrum.transform import Transform
from livedetect.tracking.common.decisions import CommonAndTaughtState, CommonState, common_state
from livedetect.tracking.common.ear import ANSWER_MS, WINDOW_MS, CommonEar
from livedetect.tracking.common.sounds import full_name, sound_named
from livedetect.tracking.common.yamnet import Yamnet, read_model
from livedetect.tracking.everyday.tracker import EverydayParts, EverydayTracker
from livedetect.tracking.tracker import Basis, ReadArray, Tracker

State = CommonState | CommonAndTaughtState


class CommonParts(NamedTuple):
    model: Yamnet
    owners: np.ndarray  # of the templates
    taught: EverydayParts | None


@dataclass(frozen=True, eq=False)
class CommonTracker(Tracker):
    sounds: tuple[tuple[str, ...], ...] = ()
    """The names of each label's sounds. Merged labels have several, and a taught one has none."""
    taught: EverydayTracker | None = None
    """Has the taught labels alone, in their order."""
    model: bytes = field(default=b"", repr=False)
    """Is no part of the kit's file."""
    learner = "livedetect.learning.common"
    takes_examples = True
    only_for = "events"

    @classmethod
    def read(cls, header: Mapping[str, Any], array: ReadArray, settings: Settings) -> Self:
        sounds = tuple(map(tuple, header["common_sounds"]))
        return cls(sounds, None if all(sounds) else EverydayTracker.read(header, array, settings))

    def stored(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        header, arrays = self.taught.stored() if self.taught else ({}, {})
        return header | {"common_sounds": self.sounds}, arrays

    @property
    def untaught(self) -> frozenset[int]:
        return frozenset(label for label, names in enumerate(self.sounds) if names)

    @property
    def _taught_labels(self) -> np.ndarray:
        return np.flatnonzero([not names for names in self.sounds])

    def _taught_basis(self, basis: Basis) -> Basis:
        return basis._replace(labels=tuple(basis.labels[label] for label in self._taught_labels))

    def check(self, basis: Basis) -> None:
        require(len(self.sounds) == len(basis.labels), "the sounds do not fit the labels")
        require(all(sound_named(name) for names in self.sounds for name in names), "a sound is not known")
        if self.taught:
            self.taught.check(self._taught_basis(basis))

    def relabelled(self, new_owners: np.ndarray) -> Self:
        """Rearrange the labels. If a taught label is merged with one of the model's, its examples alone count."""
        owners_of_taught = new_owners[self._taught_labels]
        taught_labels = sorted(set(owners_of_taught.tolist()) - {-1})
        sounds: list[tuple[str, ...]] = [()] * (new_owners.max() + 1)
        for names, owner in zip(self.sounds, new_owners[:-1], strict=True):
            if owner not in (-1, *taught_labels):
                sounds[owner] += names
        places = [taught_labels.index(owner) if owner >= 0 else -1 for owner in owners_of_taught]
        taught = self.taught.relabelled(np.array([*places, -1])) if self.taught and taught_labels else None
        return replace(self, sounds=tuple(sounds), taught=taught)

    def with_known_sound(self, name: str) -> Self:
        return replace(self, sounds=(*self.sounds, (full_name(name),)))

    def equipped(self) -> Self:
        return self if self.model else replace(self, model=read_model())

    @property
    def calibration(self) -> tuple[float, float]:
        return EverydayTracker().calibration

    def longest_wait(self, settings: Settings) -> float:
        return EverydayTracker().longest_wait(settings)

    def usual_wait(self, settings: Settings) -> float:
        return settings.frames(WINDOW_MS + ANSWER_MS)

    def short_transform(self, settings: Settings) -> Transform | None:
        return self.taught.short_transform(settings) if self.taught else None

    def prepare(self, basis: Basis) -> CommonParts:
        taught = self.taught.prepare(self._taught_basis(basis)) if self.taught else None
        return CommonParts(Yamnet(self.model), basis.templates.owners, taught)

    def start(self, parts: CommonParts, settings: Settings, room: np.ndarray) -> State:
        common = common_state(np.array([bool(names) for names in self.sounds]), parts.owners, settings)
        if not self.taught or not parts.taught:
            return common
        return CommonAndTaughtState(common, self.taught.start(parts.taught, settings, room), self._taught_labels)

    def ear(self, state: State, parts: CommonParts, settings: Settings, rate: int) -> CommonEar:
        sounds = [[sound_named(name) for name in names] for names in self.sounds]
        return CommonEar(parts.model, sounds, state if isinstance(state, CommonState) else state.common, settings, rate)

    def extended(self, state: State, parts: CommonParts, top: float) -> State:
        if isinstance(state, CommonState) or not self.taught or not parts.taught:
            return state
        return state._replace(taught=self.taught.extended(state.taught, parts.taught, top))
