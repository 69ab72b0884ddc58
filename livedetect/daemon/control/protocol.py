"""What commands may ask of the audio path."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol

from livedetect.daemon.config.setup import Setup


class Stream(Protocol):
    name: str
    setup: Setup

    def change(self, setup: Setup) -> None: ...
    def record(self, label: str | None) -> None: ...
    def review(self, wanted: bool) -> None: ...


class Supervision(NamedTuple):
    compile: Callable[[Iterable[Setup]], None]
    reload: Callable[[], None]
    start_teacher: Callable[[], None]
    answer: Callable[[str, str], None]  # a stream, and `labels` or `status`
