"""What the engine, the dictionary and learning ask of a model."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from livedetect.core.kernels.compiled import unchecked
from livedetect.core.settings import Settings
from livedetect.decomposition.templates import Templates


class Bands(Protocol):
    centres: np.ndarray  # Hz
    scale: float  # a frame's values over plain FFT magnitudes


class Decomposer:
    """A model is a subclass, in a file of its own, and a line in `models.MODELS`."""

    State: ClassVar[type]
    """A named tuple. Its field `done` counts the updates, from which the daemon learns what one costs."""
    kernel: ClassVar[Callable[[np.ndarray, Any, int], np.ndarray]]
    """Takes frames, a `State` and the most updates a frame, as `process` does."""
    decomposes_rises: ClassVar[bool] = False
    unfolds_in_time: ClassVar[bool] = False
    """A template is several rows, made by `from_examples`. No other model can use them, nor can they be replaced."""
    has_transitions: ClassVar[bool] = False
    state: Any

    @classmethod
    def build(cls, templates: Templates, settings: Settings, bands: Bands) -> Self:
        raise NotImplementedError

    @staticmethod
    def rows_a_template(settings: Settings) -> int:
        return 1

    @staticmethod
    def from_examples(
        spectrograms: list[np.ndarray], count: int, settings: Settings, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Make the rows of up to `count` templates of one label, and its transitions, if the model unfolds in time."""
        raise NotImplementedError

    @property
    def updates_done(self) -> int:
        return self.state.done.item()

    def process(self, frames: np.ndarray, updates: int) -> np.ndarray:
        """Find the activations (frames, templates). Each frame starts from the last, and gets at most `updates`."""
        return self._kernel(np.ascontiguousarray(frames, np.float32), self.state, updates)

    @cached_property
    def _kernel(self) -> Callable[..., np.ndarray]:
        return unchecked(type(self).kernel, np.zeros((1, 1), np.float32), self.state, 1)

    def replace_template(self, index: int, template: np.ndarray) -> None:
        """Follow a background that changes."""
        raise NotImplementedError

    def resonances(self, activations: np.ndarray, owners: np.ndarray, labels: list[int]) -> dict[int, float]:
        """Give the resonance of each of these labels that has one, in radians a sample."""
        return {}


def counter() -> np.ndarray:
    return np.zeros(1, np.int64)
