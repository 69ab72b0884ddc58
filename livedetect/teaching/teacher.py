"""The teacher's process: takes commands and audio from the daemon, and sends back dictionaries."""

import queue
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from livedetect.errors import explanation
from livedetect.labels import BACKGROUND
from livedetect.learning.material import Example, Material
from livedetect.learning.pipeline import plain_templates
from livedetect.learning.reading import prepare
from livedetect.live.helper import Parent
from livedetect.messages import Command, Take, Teaching
from livedetect.presets import load_preset
from livedetect.teaching.classroom import Classroom
from livedetect.teaching.protocol import Course


class Teacher:
    def __init__(self) -> None:
        self._parent = Parent()
        self._work: queue.SimpleQueue[tuple[str, Callable[[], None]] | None] = queue.SimpleQueue()
        self._classrooms: dict[str, Classroom] = {}

    def run(self) -> None:
        threading.Thread(target=self._listen, daemon=True).start()
        # Loads the kernels while the first take is still being played.
        example = Example("warm", prepare(np.hanning(4000).astype(np.float32), 48000, 32000))
        plain_templates(Material([example]), load_preset("drums"), ("warm",), None, lambda stage, done: None)
        while work := self._work.get():
            try:
                work[1]()
            except Exception as error:
                self._parent.send(Teaching(work[0], "failed", "", 0, explanation(error)))
        for classroom in self._classrooms.values():
            classroom.close()

    def _listen(self) -> None:
        for message in self._parent.messages():
            self._later(message.stream, partial(self._handle, message))
        self._work.put(None)

    def _later(self, stream: str, action: Callable[[], None]) -> None:
        self._work.put((stream, action))

    def _handle(self, message: Any) -> None:
        classroom = self._classrooms.get(message.stream)
        if isinstance(message, Course):
            if classroom:
                classroom.close()
            self._classrooms[message.stream] = Classroom(
                message, self._parent.send, partial(self._later, message.stream)
            )
        elif classroom and isinstance(message, Take):
            classroom.hear(message)
        elif classroom and isinstance(message, Command):
            actions: dict[str, Callable[..., None]] = {
                "teach/start": classroom.start,
                "teach/background": partial(classroom.start, BACKGROUND),
                "teach/stop": classroom.stop,
                "teach/forget": classroom.forget,
                "teach/undo": classroom.undo,
                "teach/save": classroom.save,
            }
            actions[message.verb](*message.arguments)


if __name__ == "__main__":
    Teacher().run()
