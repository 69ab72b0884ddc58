"""What the dictionary, the engine and learning ask of a tracker."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np

from livedetect.core.errors import UserError
from livedetect.core.kernels.spans import Spans
from livedetect.core.settings import Settings
from livedetect.decomposition.templates import Templates
from livedetect.spectrum.transform import Transform
from livedetect.tracking.designs.parts import GuardRules

MUCH_NARROWER = 0.6  # of another band
CANNOT_ADAPT = (
    "Unlabelled playing can adapt only a kit of notes that was learned by this version, or one made "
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


class Ear(Protocol):
    """Hears a stream's samples between two steps, in Python, and writes what it finds into the tracker's state."""

    def frames_to_change(self, frames_done: int) -> int:
        """Say how many frames the next step may have at most, so that the size of the blocks cannot matter."""

    def hear(self, samples: np.ndarray, frames_done: int, may_wait: bool) -> None:
        """Take the samples of the last step. Unless it `may_wait`, slow work makes its events late, not the caller."""


@dataclass(frozen=True, eq=False)
class Tracker:
    """A tracker is a subclass, in a folder of its own, and a line in `table.TRACKERS`. Its fields were learned.

    A stream's state is a named tuple with the method `step(frames, short, activations, first, updates, rules)`, which
    numba can compile. That returns the changes in these frames, the first of which is frame `first`, as
    `tracking.changes` writes them.
    """

    learner: ClassVar[str]
    """The module whose `learn(lesson)` returns a dictionary with such a tracker."""
    needs_labels: ClassVar[bool] = True
    """A tracker that does not need them takes nothing but templates."""
    takes_examples: ClassVar[bool] = False
    """A new example counts at once, through `with_examples` in its learner."""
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
        """Give its part of the file's header, and its arrays."""
        return {}, {}

    def check(self, basis: Basis) -> None:
        """Raise ValueError unless all that the kernels index fits, since they do not check their bounds."""

    def relabelled(self, new_owners: np.ndarray) -> Self:
        """Rearrange the labels. `new_owners` has each one's new index, or -1 if it is dropped, and ends with -1."""
        return self

    def with_known_sound(self, name: str) -> Self:
        """Add a last label, for a sound that it knows with no examples."""
        raise UserError("Only 'common', and kits that are made from it, know sounds by name. Teach this one examples.")

    def equipped(self) -> Self:
        """Return it with whatever it needs from outside the kit's file. A UserError says why that cannot be had."""
        return self

    @property
    def untaught(self) -> frozenset[int]:
        """The labels that it knows with no examples, and that a marked sound cannot change."""
        return frozenset()

    @property
    def follows_notes(self) -> bool:
        """It follows the tuning, and rates velocity alike on every key."""
        return False

    @property
    def adapts(self) -> bool:
        """It can adapt to playing that has no labels."""
        return False

    @property
    def calibration(self) -> tuple[float, float]:
        """The slope and offset from an onset's log odds to those of being right, by `benchmarks.confidence fit`."""
        return 1.0, 0.0

    @property
    def narrow_band(self) -> float:
        """Where the input's band or the examples' is under this share of the other, only what both have is compared."""
        return MUCH_NARROWER

    def guard_rules(self, settings: Settings) -> GuardRules:
        """Give what the room guard asks of its onsets. By default it lets all pass."""
        return GuardRules()

    def longest_wait(self, settings: Settings) -> float:
        """Give the most frames that it can wait before it decides."""
        return np.inf

    def usual_wait(self, settings: Settings) -> float:
        """Give the frames that it may need before it decides, however short the wait is set."""
        return 0.0

    def short_transform(self, settings: Settings) -> Transform | None:
        """Make the transform of a second spectrum, if it reads one."""
        return None

    def prepare(self, basis: Basis) -> Any:
        """Work out the parts that all streams share."""
        return basis

    def start(self, parts: Any, settings: Settings, room: np.ndarray) -> Any:
        """Make a new stream's state. `room` is the room's spectrum, which the engine keeps up to date."""
        raise NotImplementedError

    def ear(self, state: Any, parts: Any, settings: Settings, rate: int) -> Ear | None:
        """Make a stream's ear for samples at this rate, if frames are not enough for it."""
        return None

    def tuned(self, state: Any, parts: Any, settings: Settings, before: Settings) -> Any:
        """Apply the live settings that only this tracker has. `step` gets the common ones as `rules`."""
        return state

    def faded(self, state: Any, levels: np.ndarray) -> np.ndarray:
        """Lower the levels of the open events that seem to be ending."""
        return levels

    def compile_last_steps(self, stages: Any) -> None:
        """Compile its kernels, the last first, while another process begins at the front end."""
        no_rows = stages.frames[:0]
        stages.tracker.step(no_rows, no_rows, no_rows, 0, 1, stages.rules)

    def extended(self, state: Any, parts: Any, top: float) -> Any:
        """Fit a stream's state to frames whose bands above `top` Hz are made up."""
        return state
