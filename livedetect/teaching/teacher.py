"""The teacher's process: takes commands and audio from the daemon, and sends back dictionaries."""

import queue
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from livedetect.core.errors import UserError, explanation
from livedetect.core.labels import BACKGROUND
from livedetect.engine.engine import Engine
from livedetect.ipc.helper import Parent
from livedetect.ipc.messages import Command, Correction, Progress, Take, Teaching
from livedetect.learning.examples.material import Example, Material
from livedetect.learning.examples.reading import prepare
from livedetect.learning.pipeline import learn_from
from livedetect.settings.presets import load_preset
from livedetect.teaching.protocol import Save, TeachingConfig, Written
from livedetect.teaching.stream_teacher import StreamTeacher

LOADING = "loading the kernels"
RECORDING_VERBS = ("teach/start", "teach/background", "teach/stop", "teach/undo", "teach/hits")
"""They go on while the kernels are being compiled. Any other waits for that."""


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
        self._loaded = threading.Event()

    def run(self) -> None:
        threading.Thread(target=self._listen, daemon=True).start()
        threading.Thread(target=self._load, daemon=True).start()
        while work := self._work.get():
            try:
                work[1]()
            except Exception as error:
                self._parent.send(Teaching(work[0], "failed", "", 0, explanation(error)))
            teacher = self._teachers.get(work[0])
            usual = teacher.learner.progress if teacher else Progress(work[0], "")
            self._report(usual if self._loaded.is_set() else Progress(work[0], LOADING))
        for teacher in self._teachers.values():
            teacher.close()

    def _load(self) -> None:
        """While the user plays. A dictionary that came sooner would hold the daemon up, compiling the same."""
        try:
            _load_kernels()
        finally:
            self._loaded.set()
            for stream, teacher in list(self._teachers.items()):
                self._later(stream, partial(teacher.postpone_learning, False))

    def _report(self, progress: Progress) -> None:
        if self._progress.get(progress.stream) != progress:
            self._progress[progress.stream] = progress
            self._parent.send(progress)

    def _listen(self) -> None:
        for message in self._parent.messages():
            self._later(message.stream, partial(self._catch_up, message))  # apart, so that a failure loses no message
            self._later(message.stream, partial(self._handle, message))
        self._work.put(None)

    def _later(self, stream: str, action: Callable[[], None]) -> None:
        self._work.put((stream, action))

    def _catch_up(self, message: Any) -> None:
        teacher = self._teachers.get(message.stream)
        if teacher and not isinstance(message, TeachingConfig):
            if not (isinstance(message, Take) or (isinstance(message, Command) and message.verb in RECORDING_VERBS)):
                self._loaded.wait()
            teacher.postpone_learning(not self._loaded.is_set())

    def _handle(self, message: Any) -> None:
        teacher = self._teachers.get(message.stream)
        if not isinstance(message, Take):
            self._report(Progress(message.stream, "reading the takes"))
        if isinstance(message, TeachingConfig):
            if teacher:
                self._teachers.pop(message.stream).close()
            self._teachers[message.stream] = StreamTeacher(
                message, self._parent.send, partial(self._later, message.stream)
            )
        elif not teacher:
            problem = "Teaching could not start. Mend the cause that was given, and start the daemon again."
            if isinstance(message, Save):
                self._parent.send(Written(message.stream, message.request, 0, problem=problem))
            elif not isinstance(message, Take):
                raise UserError(problem)
        elif isinstance(message, Take):
            teacher.hear(message)
        elif isinstance(message, Save):
            teacher.save(message)
        elif isinstance(message, Correction):
            teacher.correct(message)
        elif isinstance(message, Command):
            actions: dict[str, Callable[..., None]] = {
                "teach/start": teacher.start,
                "teach/background": partial(teacher.start, BACKGROUND),
                "teach/play": teacher.start_playing,
                "teach/stop": teacher.stop,
                "teach/forget": teacher.forget,
                "teach/undo": teacher.undo,
                "teach/preset": teacher.choose_preset,
                "teach/hits": teacher.list_hits,
                "teach/delete": teacher.delete,
            }
            actions[message.verb](*message.arguments)


if __name__ == "__main__":
    Teacher().run()
