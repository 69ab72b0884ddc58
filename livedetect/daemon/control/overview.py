"""All that the page shows of a stream, as one message. Since the page is drawn from that alone, it cannot go stale."""

import time
from collections.abc import Callable
from typing import Any

from livedetect.daemon.config.file import Config
from livedetect.daemon.stream import Stream
from livedetect.ipc.messages import Advice, KitState, Marks, Progress, Status, StreamState, Teaching
from livedetect.kits.places import offered_dictionaries

REPEAT_SECONDS = 1.0  # so that the page can tell a daemon that has frozen
MARKS_SECONDS = 10.0  # between two repeats, for an output that was down
ERROR_SECONDS = 12.0  # for which the line under the name shows one


class Overview:
    """Follows what is told of one stream. Only the supervisor calls it."""

    def __init__(self, name: str, kit: KitState, marks: Marks) -> None:
        self.kit = kit
        self.tape_deck: dict[str, Any] = {}
        self._marks = marks
        self._marks_due = 0.0
        self.piece = 0
        self.pedal = ""
        self._name = name
        self._teaching = self._idle = Teaching(name, "idle", "", 0, "")
        self._teaching_since = 0.0
        self._advice: tuple[str, ...] = ()
        self._progress = Progress(name, "")
        self._dictionaries: list[str] | None = None
        self._posted: StreamState | None = None
        self._repeat_due = 0.0

    def hear(self, message: Any, is_recording: bool) -> None:
        match message:
            case KitState():
                self.kit = message
                self._dictionaries = None
            case Marks():
                self._marks = message
            case Advice():
                self._advice = *self._advice, message.text
            case Progress():
                self._progress = message
            # Learning goes on behind a take, and must not hide it.
            case Teaching() if not is_recording or message.state in ("recording", "taken", "empty"):
                self._teaching = message
                self._teaching_since = time.monotonic()
                if message.state == "saved":
                    self._dictionaries = None  # it may have written a copy

    def drop_advice(self) -> None:
        self._advice = ()

    def post_soon(self) -> None:
        self._posted = self._dictionaries = None
        self._marks_due = 0.0

    def repeat_marks(self, post: Callable[[Marks], None]) -> None:
        if time.monotonic() >= self._marks_due:
            self._marks_due = time.monotonic() + MARKS_SECONDS
            post(self._marks)

    def post(self, stream: Stream, status: Status, config: Config, post: Callable[[StreamState], None]) -> None:
        """Post the state if it has changed, or is due again."""
        now = time.monotonic()
        if self._teaching.state in ("failed", "empty") and now > self._teaching_since + ERROR_SECONDS:
            self._teaching = self._idle
        if self._dictionaries is None:
            self._dictionaries = dictionary_names(config, self._name)
        cuttings = {"reviewing": stream.cuttings.reviewing, "is_recording": stream.cuttings.is_recording}
        state = StreamState(
            self._name,
            stream.labels,
            status,
            stream.setup.live_values() | cuttings | self.tape_deck | {"features": config.features},
            self.kit,
            self._teaching,
            self._advice,
            self._progress,
            self._dictionaries,
            [str(address) for address in config.osc],
            bool(config.midi),
            bool(config.notify),
            self.piece,
            self.pedal,
        )
        if state != self._posted or now >= self._repeat_due:
            self._posted = state
            self._repeat_due = now + REPEAT_SECONDS
            post(state)


def dictionary_names(config: Config, stream: str) -> list[str]:
    """Return the kits that a stream can be switched to, beginning with its own."""
    return list(dict.fromkeys([config.streams[stream].name, *offered_dictionaries(config.dictionaries)]))
