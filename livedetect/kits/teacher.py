"""The teacher's process, which keeps the kits: takes orders and audio from the daemon, and sends back dictionaries."""

import logging
import queue
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from livedetect.core.errors import UserError, explanation
from livedetect.core.settings.presets import load_preset
from livedetect.engine.engine import Engine
from livedetect.ipc.helper import Parent
from livedetect.ipc.messages import Progress, Take, Teaching
from livedetect.ipc.notices import NoticeHandler
from livedetect.kits.protocol import Done, Opening, Order
from livedetect.kits.stream_teacher import StreamTeacher
from livedetect.learning.examples.material import Example, Material
from livedetect.learning.examples.reading import prepare
from livedetect.learning.pipeline import learn_from

LOADING = "loading the kernels"
RECORDING_VERBS = ("start", "background", "play", "stop", "undo", "recover", "resume")
"""They go on while the kernels are being compiled, and what they change is learned afterwards."""


def _load_kernels() -> None:
    example = Example("warm", prepare(np.hanning(4000).astype(np.float32), 48000, 32000))
    quick, _ = learn_from(Material([example]), load_preset("drums"), None, lambda stage, done: None, quick=True)
    Engine(quick, 48000).process(example.samples)


class Teacher:
    def __init__(self) -> None:
        self._parent = Parent()
        self._work: queue.SimpleQueue[tuple[str, Callable[[], None]] | None] = queue.SimpleQueue()
        self._teachers: dict[str, StreamTeacher] = {}
        self._progress: dict[str, Progress] = {}
        self._loader, self._loaded = threading.Thread(target=self._load, daemon=True), threading.Event()
        logging.getLogger("livedetect").addHandler(NoticeHandler(self._parent.send))

    @property
    def _is_loading(self) -> bool:
        return self._loader.ident is not None and not self._loaded.is_set()

    def run(self) -> None:
        threading.Thread(target=self._listen, daemon=True).start()
        while work := self._work.get():
            try:
                work[1]()
            except Exception as error:
                self._parent.send(Teaching(work[0], "failed", "", 0, explanation(error)))
            teacher = self._teachers.get(work[0])
            self._report(
                teacher.progress if teacher and not self._is_loading else Progress(work[0], LOADING * bool(teacher))
            )
        for teacher in self._teachers.values():
            teacher.close()

    def _load(self) -> None:
        """While the user plays. A dictionary that came sooner would hold the daemon up, compiling the same."""
        try:
            _load_kernels()
        finally:
            self._loaded.set()
            for stream in list(self._teachers):
                self._later(stream, partial(self._catch_up, stream))

    def _catch_up(self, stream: str) -> None:
        self._teachers[stream].may_learn = True
        self._teachers[stream].settle()

    def _report(self, progress: Progress) -> None:
        if self._progress.get(progress.stream) != progress:
            self._progress[progress.stream] = progress
            self._parent.send(progress)

    def _listen(self) -> None:
        for message in self._parent.messages():
            self._later(message.stream, partial(self._handle, message))
        self._work.put(None)

    def _later(self, stream: str, action: Callable[[], None]) -> None:
        self._work.put((stream, action))

    def _handle(self, message: Any) -> None:
        teacher = self._teachers.get(message.stream)
        if isinstance(message, Order):
            self._obey(teacher, message)
        elif isinstance(message, Take) and teacher:
            teacher.recorder.hear(message)
        elif isinstance(message, Opening) and not teacher:
            later = partial(self._later, message.stream)
            self._teachers[message.stream] = StreamTeacher(message, self._parent.send, later)
            self._teachers[message.stream].settle()

    def _obey(self, teacher: StreamTeacher | None, order: Order) -> None:
        refusal = ""
        try:
            if not teacher:
                raise UserError("Teaching could not start. Mend the cause that was given, and start the daemon again.")
            if order.verb in RECORDING_VERBS and self._loader.ident is None:
                self._loader.start()
            teacher.may_learn = not self._is_loading
            if order.verb != "set":
                self._report(Progress(order.stream, "reading the takes"))
            teacher.obey(order)
        except Exception as error:
            refusal = explanation(error)
        self._parent.send(Done(order.stream, order.number, refusal))


if __name__ == "__main__":
    Teacher().run()
