"""What passes between the daemon and the teacher, besides commands, takes and news."""

from pathlib import Path
from typing import Any, NamedTuple

from livedetect.dictionary import Dictionary
from livedetect.dictionary.kit import Values
from livedetect.kits.opening import Opened

PLAYING_LABEL = "_playing"
"""Stands for the label of a take that has none."""


class Opening(NamedTuple):
    """What a stream starts from. From then on the teacher keeps its kit."""

    stream: str
    start: Opened
    given: Values
    values: Values  # those that were set since
    preset: str
    effort: float
    is_again: bool = False  # after a crash of the teacher


class Order(NamedTuple):
    """Each is answered by `Done`, in turn."""

    stream: str
    number: int
    verb: str
    arguments: tuple[Any, ...] = ()


class Done(NamedTuple):
    stream: str
    number: int
    refusal: str = ""


class Learned(NamedTuple):
    """What the stream should listen with now. `stopgap` answers for the labels that `main` lacks."""

    stream: str
    name: str
    labels: tuple[str, ...]
    main: Dictionary | None
    stopgap: Dictionary | None
    values: Values
    is_new: bool  # otherwise only the values have changed


class Kept(NamedTuple):
    """How the stream's kit stands to its file."""

    stream: str
    has_changes: bool
    values: Values  # as they were saved
    titles: dict[int, str]
    leftovers: str  # what an earlier run recorded, and did not save


class Written(NamedTuple):
    """Answers a Save. While a rehearsal is going on, the quick result is written first, and a second one follows."""

    stream: str
    request: int
    path: Path | None
    more: bool = False
    problem: str = ""
