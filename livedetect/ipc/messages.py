"""What the daemon tells its outputs. `stream` is empty when there is only the one, unnamed stream."""

from collections.abc import Mapping, Sequence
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
    level: float | None = None  # in dBFS: what its velocity was made of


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
    """What an onset sounded like. It comes a little after it."""

    stream: str
    label: str
    slot: int
    loudness: float  # dBFS
    centroid: float  # Hz
    flatness: float
    likeness: np.ndarray  # to each label, in index order


class Alarm(NamedTuple):
    """A fault has begun, or has ended. docs/alarms.md lists the kinds."""

    stream: str
    kind: str
    text: str
    is_on: bool
    since: float  # Unix time


class TrialMessage(NamedTuple):
    """The user asks for a test message to the addresses in `notify`."""

    stream: str = ""


class Features(NamedTuple):
    """The latest of `features.listener`'s readings, in its order. The defaults are those of silence."""

    stream: str
    time: float = 0.0  # of the stream
    pitch: float = 0.0
    clarity: float = 0.0
    loudness: float = -120.0
    centroid: float = 0.0
    flatness: float = 0.0
    density: float = 0.0
    in_phrase: bool = False
    chord: str = "-"
    tempo: float = 0.0
    chroma: tuple[float, ...] = (0.0,) * 12
    has_ended: bool = False  # no more follow for now


class ChordChange(NamedTuple):
    stream: str
    name: str


class PhraseChange(NamedTuple):
    stream: str
    has_begun: bool


class BeatNow(NamedTuple):
    stream: str
    tempo: float  # beats a minute
    confidence: float


class Captured(NamedTuple):
    """The next piece of the input, for a recording."""

    time: float  # at which it begins, on the streams' clock
    rate: int
    samples: np.ndarray  # (channels, samples)
    stream: str = ""  # it is that of all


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
    alarms: tuple[Alarm, ...] = ()  # that are on
    in_hours: bool = True  # false outside the hours that the user has given


class KitState(NamedTuple):
    """How the kit that a stream listens with stands to its file."""

    stream: str
    unsaved: Sequence[str] = ()  # what a Save would add, in words
    unsaved_kits: Sequence[str] = ()  # others that it has been switched away from
    kits: tuple[str, ...] = ()  # all that it has listened with; this one is the last
    snapshots: Mapping[int, str] = {}  # their titles, by program number
    program: int = 0  # of the snapshot that is just what is heard, if any
    leftovers: str = ""  # what an earlier run changed, and did not save
    left_out: Sequence[str] = ()  # sounds that are in the file, and not heard
    preset: str = ""  # empty if it is chosen from the sounds
    undo: str = ""  # what Undo would take back
    redo: str = ""


class SnapshotNews(NamedTuple):
    stream: str
    action: str  # stored, recalled or erased
    name: str
    program: int


class LabelledAudio(NamedTuple):
    """Audio for a label: a clip round its event, or the next piece of a take that is being taught."""

    stream: str
    label: str
    wall: float
    rate: int
    samples: np.ndarray


class Clip(LabelledAudio):
    __slots__ = ()


class Take(LabelledAudio):
    __slots__ = ()


class Excerpt(LabelledAudio):
    """Audio for the user to judge: an event's, or with no label an unknown sound's."""

    __slots__ = ()
    LEAD_SECONDS, SECONDS = EXCERPT_LEAD, EXCERPT_SECONDS


class Correction(NamedTuple):
    """The user says that an excerpt is this label, or the background."""

    stream: str
    label: str  # empty to take a mark back
    excerpt: Excerpt | None  # None if the sound is no longer kept
    event: str = ""  # its key in the history
    request: int = 0  # that `MarkAnswer` repeats


class MarkAnswer(NamedTuple):
    stream: str
    request: int
    refusal: str = ""


class Marks(NamedTuple):
    """What a stream's kit holds now, for the history to follow."""

    stream: str
    kit: str
    marks: Mapping[str, str]  # the user's label, by the event's key
    sounds: Mapping[str, str]  # each label, under a key that outlasts a renaming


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


class StreamState(NamedTuple):
    """All that the page shows of a stream, but for what sounds from moment to moment."""

    stream: str
    labels: Labels
    status: Status
    values: dict[str, Any]  # those that can be changed while running
    kit: KitState
    teaching: Teaching
    advice: tuple[str, ...]
    progress: Progress
    dictionaries: list[str]  # that it can be switched to
    osc: list[str]
    midi: bool
    notifies: bool = False
    piece: int = 0  # the program number that the set list has come to
    pedal: str = ""  # that of the foot switch which was last pressed


class Notice(NamedTuple):
    """A line for the log."""

    text: str
    is_problem: bool = False
    is_answer: bool = False  # to a button, so the page shows it though it is no problem


class Command(NamedTuple):
    """A request to the daemon, from OSC or from a helper process. An empty `stream` means all."""

    stream: str
    verb: str
    arguments: tuple[Any, ...] = ()


Message = (
    (
        Features
        | ChordChange
        | PhraseChange
        | BeatNow
        | Captured
        | Onset
        | Offset
        | Unknown
        | Timbre
        | Activations
        | Labels
        | Status
        | KitState
        | StreamState
        | SnapshotNews
    )
    | (Clip | Take | Excerpt | Correction | Hits | Advice | Progress | Teaching | Notice | Command)
    | (Alarm | TrialMessage | Marks | MarkAnswer)
)
