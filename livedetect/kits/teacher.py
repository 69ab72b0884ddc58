"""The teacher's process, which keeps the kits: takes orders and audio from the daemon, and sends back dictionaries."""

import logging
import queue
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from livedetect.core.errors import explanation
from livedetect.core.settings.presets import load_preset
from livedetect.engine.engine import Engine
from livedetect.ipc.helper import Parent
from livedetect.ipc.messages import Progress, Take, Teaching
from livedetect.ipc.notices import NoticeHandler
from livedetect.kits.protocol import Done, Opening, Order
from livedetect.kits.stream_teacher import StreamTeacher
from livedetect.kits.verbs import VERBS
from livedetect.learning.examples.material import Example, Material
from livedetect.learning.examples.reading import prepare
from livedetect.learning.pipeline import learn_from

LOADING = "loading the kernels"
IDLE_SECONDS = 0.3  # after which the time is used to prepare recalls
Action = Callable[[], None]


def load_kernels() -> None:
    """Learn one made-up sound and listen with it, which loads or compiles all that a first take needs."""
    example = Example("warm", prepare(np.hanning(4000).astype(np.float32), 48000, 32000))
    quick, _ = learn_from(Material([example]), load_preset("drums"), None, lambda stage, done: None, quick=True)
    Engine(quick, 48000).process(example.samples)


class Teacher:
    """Does the daemon's orders one at a time. Any thread may call `later`, and one calls the rest."""

    def __init__(self, tell: Callable[[Any], None]) -> None:
        self.streams: dict[str, StreamTeacher] = {}
        self._tell = tell
        self._work: queue.SimpleQueue[tuple[str, Action] | None] = queue.SimpleQueue()
        self._openings: dict[str, Opening] = {}
        self._progress: dict[str, Progress] = {}
        self._has_begun_loading = self._is_loading = False

    def later(self, stream: str, action: Action) -> None:
        self._work.put((stream, action))

    def finish(self) -> None:
        """Make `run` return, once all that is waiting has been done. Any thread may call it."""
        self._work.put(None)

    def run(self) -> None:
        patience: float | None = None
        while True:
            try:
                work = self._work.get(timeout=patience)
            except queue.Empty:
                is_busy = any(teacher.prepare_a_recall() for teacher in self.streams.values())
                patience = 0 if is_busy else None
                continue
            if work is None:
                break
            self.do(*work)
            patience = IDLE_SECONDS
        for teacher in self.streams.values():
            teacher.close()

    def do(self, stream: str, action: Action) -> None:
        try:
            action()
        except Exception as error:
            self._tell(Teaching(stream, "failed", "", 0, explanation(error)))
        if stream not in self.streams:
            self._report(Progress(stream, ""))
        else:
            self._report(Progress(stream, LOADING) if self._is_loading else self.streams[stream].progress)

    def handle(self, message: Opening | Order | Take) -> None:
        if isinstance(message, Order):
            self._obey(message)
        elif isinstance(message, Opening):
            self._openings[message.stream] = message
            self._teacher_of(message.stream)
        elif message.stream in self.streams:
            self.streams[message.stream].hear(message)

    def _teacher_of(self, stream: str) -> StreamTeacher:
        """Return a stream's teacher. If its kit could not be opened, each order tries again."""
        if stream not in self.streams:
            teacher = self.streams[stream] = StreamTeacher(
                self._openings[stream], self._tell, partial(self.later, stream)
            )
            teacher.settle()
        return self.streams[stream]

    def _obey(self, order: Order) -> None:
        verb = VERBS[order.verb]
        refusal = ""
        try:
            if order.verb == "reload":
                self._openings[order.stream] = order.arguments[0]
            teacher = self._teacher_of(order.stream)
            if verb.teaches and not self._has_begun_loading:
                self._begin_loading()
            teacher.learner.has_kernels = not self._is_loading
            if order.verb != "set":
                self._report(Progress(order.stream, "reading the takes"))
            teacher.obey(order)
        except Exception as error:
            refusal = explanation(error)
        self._tell(Done(order.stream, order.number, refusal))

    def _begin_loading(self) -> None:
        """Load the kernels while the user plays. A dictionary that came sooner would make the daemon compile them."""

        def load() -> None:
            try:
                load_kernels()
            finally:
                self._is_loading = False
                for stream in list(self.streams):
                    self.later(stream, partial(self._catch_up, stream))

        self._has_begun_loading = self._is_loading = True
        threading.Thread(target=load, daemon=True).start()

    def _catch_up(self, stream: str) -> None:
        self.streams[stream].learner.has_kernels = True
        self.streams[stream].settle()

    def _report(self, progress: Progress) -> None:
        if self._progress.get(progress.stream) != progress:
            self._progress[progress.stream] = progress
            self._tell(progress)


def main() -> None:
    parent = Parent()
    teacher = Teacher(parent.send)
    logging.getLogger("livedetect").addHandler(NoticeHandler(parent.send))

    def listen() -> None:
        for message in parent.messages():
            teacher.later(message.stream, partial(teacher.handle, message))
        teacher.finish()

    threading.Thread(target=listen, daemon=True).start()
    teacher.run()


if __name__ == "__main__":
    main()
