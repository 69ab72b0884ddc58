"""What the dictionary, the engine and learning ask of a tracker."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from livedetect.core.errors import UserError
from livedetect.core.kernels.spans import Spans
from livedetect.core.settings import Settings
from livedetect.decomposition.templates import Templates
from livedetect.spectrum.transform import Transform

MUCH_NARROWER = 0.6  # of another band
CANNOT_ADAPT = (
    "Unlabelled playing can adapt only a dictionary of notes that was learned by this version, or one made "
    "from the bundled drums. For other sounds, teach examples, or use 'livedetect discover'."
)
ReadArray = Callable[[str, type, int], np.ndarray]
"""Takes an array's name in the file, its type and its number of dimensions."""


class Basis(NamedTuple):
    """The rest of the dictionary. The room's template, if there is one, comes last."""

    labels: tuple[str, ...]
    settings: Settings
    templates: Templates
    transform: Transform
    by_label: Spans  # sums the templates' activations


@dataclass(frozen=True, eq=False)
class Tracker:
    """A tracker is a subclass, in a folder of its own, and a line in `table.TRACKERS`. Its fields were learned.

    A stream's state is a named tuple with the method `step(frames, short, activations, first, updates, rules)`, which
    numba can compile. That returns the changes in these frames, the first of which is frame `first`.
    """

    learner: ClassVar[str]
    """The module whose `learn(lesson)` returns a dictionary with such a tracker."""
    needs_labels: ClassVar[bool] = True
    """Otherwise templates are all that it takes."""
    takes_examples: ClassVar[bool] = False
    """One more counts at once, through `with_examples` in its learner."""
    only_for: ClassVar[str] = ""
    """The one kind of sounds that it suits, if there is only one."""
    is_retired: ClassVar[bool] = False
    """Only stored files have it. The kind's `untrained_tracker` is learned in its place."""

    @classmethod
    def check_settings(cls, settings: Settings) -> None:
        if cls.only_for not in ("", settings.sounds):
            raise UserError(
                f"The {settings.tracker} tracker is for {cls.only_for}, not for {settings.sounds}. Set tracker=auto."
            )

    @classmethod
    def read(cls, header: Mapping[str, Any], array: ReadArray, settings: Settings) -> Self:
        return cls()

    def stored(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """Its part of the file's header, and its arrays."""
        return {}, {}

    def check(self, basis: Basis) -> None:
        """The kernels do not check their bounds, so all that they index must fit. Raises ValueError."""

    def relabelled(self, new_owners: np.ndarray) -> Self:
        """Takes each label's new index, or -1 if it is dropped, and then -1."""
        return self

    @property
    def follows_notes(self) -> bool:
        """It follows the tuning, and rates velocity alike on every key."""
        return False

    @property
    def adapts(self) -> bool:
        """To playing that has no labels. It must know other instruments than its own, to guess them."""
        return False

    @property
    def calibration(self) -> tuple[float, float]:
        """The slope and offset from an onset's log odds to those of being right, by `benchmarks.confidence fit`."""
        return 1.0, 0.0

    @property
    def narrow_band(self) -> float:
        """Where the input's band or the examples' is under this share of the other, only what both have is compared."""
        return MUCH_NARROWER

    def longest_wait(self, settings: Settings) -> float:
        """In frames."""
        return np.inf

    def short_transform(self, settings: Settings) -> Transform | None:
        """For a second spectrum, which shows time more sharply."""
        return None

    def prepare(self, basis: Basis) -> Any:
        """The parts that all streams share."""
        return basis

    def start(self, parts: Any, settings: Settings, room: np.ndarray) -> Any:
        """A new stream's state. `room` is the room's spectrum, which the engine keeps up to date."""
        raise NotImplementedError

    def tuned(self, state: Any, parts: Any, settings: Settings, before: Settings) -> Any:
        """For live settings of its own; `rules` has the common ones."""
        return state

    def faded(self, state: Any, levels: np.ndarray) -> np.ndarray:
        """The open events' levels, lowered for those that seem to be ending."""
        return levels

    def compile_last_steps(self, stages: Any) -> None:
        """For a process that shares the compiling with another, which begins at the front end."""
        stages.tracker.step(*[stages.frames[:0]] * 3, 0, 1, stages.rules)

    def extended(self, state: Any, parts: Any, top: float) -> Any:
        """For frames whose bands above `top` Hz are made up."""
        return state
