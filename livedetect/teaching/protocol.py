"""What passes between the daemon and the teacher, besides commands, takes and news."""

from pathlib import Path
from typing import NamedTuple

from livedetect.dictionary import Dictionary

GAP = "-"
"""Stands where a forgotten label was, so that the others keep their indices."""


class TeachingConfig(NamedTuple):
    """What a stream starts from, and where its takes and its dictionary go."""

    stream: str
    base: Dictionary | None
    examples: Path
    save_as: Path
    named_saves: Path
    preset: str
    effort: float
    number: int  # tells this configuration from the stream's earlier ones


class Learned(NamedTuple):
    """What the stream should listen with now. `stopgap` answers for the labels that `main` lacks."""

    stream: str
    number: int
    labels: tuple[str, ...]
    main: Dictionary | None
    stopgap: Dictionary | None
