"""What passes between the daemon and the teacher, besides commands, takes and news."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from livedetect.dictionary import Dictionary

PLAYING = "_playing"
"""Stands for the label of a take that has none."""


class Origin(NamedTuple):
    """What the teacher must know of a dictionary that comes from a Save or a snapshot."""

    saved_at: float = 0.0  # older takes are in it
    edited: frozenset[str] = frozenset()  # labels that `edit` has renamed or dropped since
    unfinished: Path | None = None  # its file, if it was written before the rehearsal had ended


class TeachingConfig(NamedTuple):
    """What a stream starts from, and where its takes and its dictionary go."""

    stream: str
    base: Dictionary | None
    examples: Path
    save_as: Path
    preset: str
    effort: float
    number: int  # tells this configuration from the stream's earlier ones
    origin: Origin = Origin()


class Learned(NamedTuple):
    """What the stream should listen with now. `stopgap` answers for the labels that `main` lacks."""

    stream: str
    number: int
    labels: tuple[str, ...]
    main: Dictionary | None
    stopgap: Dictionary | None


class Save(NamedTuple):
    stream: str
    request: int
    path: Path
    notes: Mapping[str, int]
    channels: Mapping[str, int]


class Written(NamedTuple):
    """Answers a Save. While a rehearsal is going on, the quick result is written first, and a second one follows."""

    stream: str
    request: int
    time: float
    unfinished: bool = False
    more: bool = False
    problem: str = ""
