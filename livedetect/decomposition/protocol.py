"""What the engine asks of a model."""

from typing import Protocol, runtime_checkable

import numpy as np


class Decomposer(Protocol):
    @property
    def updates_done(self) -> int:
        """So far; from this the daemon learns what one costs."""
        ...

    def process(self, frames: np.ndarray, updates: int) -> np.ndarray:
        """Activations (frames, templates). Each frame starts from the one before, and gets at most `updates`."""
        ...


@runtime_checkable
class Adaptable(Protocol):
    def replace_template(self, index: int, template: np.ndarray) -> None:
        """Follow a background that changes."""
        ...
