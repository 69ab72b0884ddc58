"""What the daemon tells its outputs. `stream` is empty when there is only the one, unnamed stream."""

from typing import Any, NamedTuple

import numpy as np

from livedetect.events import Event


class Onset(NamedTuple):
    stream: str
    slot: int  # the label's index
    event: Event
    began: float  # by `time.perf_counter`
    wall: float  # the same moment, as Unix time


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


class Labels(NamedTuple):
    stream: str
    labels: tuple[str, ...]


class Status(NamedTuple):
    stream: str
    state: str
    level: float
    load: float
    dropped: int
    clipping: bool


class LiveValues(NamedTuple):
    """The values that can be changed while running."""

    stream: str
    values: dict[str, Any]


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


Message = (
    Onset | Offset | Unknown | Activations | Labels | Status | LiveValues | Clip | Take | Teaching | Notice | Command
)
