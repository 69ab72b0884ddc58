"""What passes between the daemon and the teacher, besides commands, takes and news."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from livedetect.dictionary import Dictionary
from livedetect.dictionary.kit import Values
from livedetect.kits.opening import Opened
from livedetect.kits.places import Place


class Opening(NamedTuple):
    """What a stream starts from. From then on the teacher keeps its kits."""

    stream: str
    start: Opened
    given: Values  # by the flags and the config file
    preset: str
    effort: float
    place_for: Callable[[str], Place]  # of another kit, by its name
    run: str = ""  # the daemon's name for itself, under which its journals lie
    resumes: tuple[str, ...] = ()  # the kits of a teacher that has crashed, of which the last was heard


class Order(NamedTuple):
    """A verb of `verbs.VERBS`. Each is answered by `Done`, in turn."""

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


class Written(NamedTuple):
    """Answers a Save. While a rehearsal is going on, the quick result is written first, and a second one follows."""

    stream: str
    request: int
    path: Path | None
    more: bool = False
    problem: str = ""
