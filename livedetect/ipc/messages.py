"""What the daemon tells its outputs. `stream` is empty when there is only the one, unnamed stream."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from livedetect.core.events import EXCERPT_LEAD, EXCERPT_SECONDS, Event
from livedetect.core.labels import Labels


class Onset(NamedTuple):
    stream: str
    slot: int  # the label's index
    event: Event
    began: float  # by `time.perf_counter`
    wall: float  # the same moment, as Unix time
    clip: str = ""  # the name of the one that it will be in


class Offset(NamedTuple):
    stream: str
    slot: int
    event: Event
    wall: float  # of the onset


class Unknown(NamedTuple):
    """Something began that is none of the labels."""

    stream: str
    velocity: float
    began: float


class Activations(NamedTuple):
    stream: str
    values: np.ndarray
    sparsity: float
    unexplained: float
    frame: np.ndarray
    resonances: list[tuple[str, int, float]]  # label, index, Hz
    levels: np.ndarray = np.zeros(0, np.float32)


class Timbre(NamedTuple):
    """Follows an onset."""

    stream: str
    label: str
    slot: int
    loudness: float  # dBFS
    centroid: float  # Hz
    flatness: float
    likeness: np.ndarray  # to each label, in index order


class Status(NamedTuple):
    stream: str
    state: str
    level: float
    load: float
    dropped: int
    clipping: bool
    paused: bool = False
    failing_outputs: Sequence[str] = ()  # by name; they are the daemon's, so every stream lists them
    tuning_hz: float | None = None  # only where there are pitches
    warnings: Sequence[str] = ()  # what is wrong with the input
    reference: tuple[float, float] | None = None  # the echo: dB removed, and its delay in ms


class LiveValues(NamedTuple):
    """The values that can be changed while running."""

    stream: str
    values: dict[str, Any]


class SaveState(NamedTuple):
    """What a Save would add, and what the stream can be switched to."""

    stream: str
    unsaved: list[str]
    snapshots: dict[int, str]  # by program number
    dictionaries: list[str]
    leftovers: str = ""  # what an earlier run recorded, and did not save


class Snapshot(NamedTuple):
    stream: str
    action: str  # stored, recalled or erased
    name: str
    program: int


class Sound(NamedTuple):
    """Audio for a label: a clip round its event, or the next piece of a take that is being taught."""

    stream: str
    label: str
    wall: float
    rate: int
    samples: np.ndarray


class Clip(Sound):
    __slots__ = ()


class Take(Sound):
    __slots__ = ()


class Excerpt(Sound):
    """Audio for the user to judge: an event's, or with no label an unknown sound's."""

    __slots__ = ()
    LEAD_SECONDS, SECONDS = EXCERPT_LEAD, EXCERPT_SECONDS


class Correction(NamedTuple):
    """The user says that an excerpt is this label, or the background."""

    stream: str
    label: str
    excerpt: Excerpt


class Hit(NamedTuple):
    """One sound in a take."""

    key: str
    label: str
    audio: Any  # its example's blob, as it lies on the disk
    start: int
    end: int
    peak_db: float
    outline: list[float]
    odd: bool
    is_correction: bool = False


class Hits(NamedTuple):
    stream: str
    hits: list[Hit]
    alike: list[tuple[str, str]]
    preset: str  # the one that the user chose for them, if any


class Advice(NamedTuple):
    """What is doubtful about the take that has just ended."""

    stream: str
    label: str
    about: str  # talk, odd, alike or note
    text: str


class Progress(NamedTuple):
    """What the user is waiting for. An empty stage ends the wait."""

    stream: str
    stage: str
    done: float = 0.0


class Teaching(NamedTuple):
    stream: str
    state: str
    label: str
    hits: int
    remark: str


class Notice(NamedTuple):
    """A line for the log."""

    text: str
    is_problem: bool = False


class Command(NamedTuple):
    """A request to the daemon, from OSC or from a helper process. An empty `stream` means all."""

    stream: str
    verb: str
    arguments: tuple[Any, ...] = ()


Message = (Onset | Offset | Unknown | Timbre | Activations | Labels | Status | LiveValues | SaveState | Snapshot) | (
    Clip | Take | Excerpt | Correction | Hits | Advice | Progress | Teaching | Notice | Command
)
