"""Saves that wait for the teacher to write the dictionary. Each gets exactly one answer."""

import itertools
import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from livedetect.config.setup import Setup
from livedetect.control.teacher_link import setup_after
from livedetect.core.errors import UserError
from livedetect.ipc.messages import Teaching
from livedetect.saving.saves import Saves
from livedetect.teaching.protocol import Learned, Save, Written

log = logging.getLogger("livedetect")


@dataclass
class _Request:
    stream: str
    teaching: int  # the number of its TeachingConfig
    setup: Setup  # with the values of the moment of the Save
    path: Path
    written: bool = False


class PendingSaves:
    """Only the supervisor calls it."""

    def __init__(self, post: Callable[[Any], None], saves: dict[str, Saves]) -> None:
        self._post, self._saves, self._numbers = post, saves, itertools.count()
        self._requests: dict[int, _Request] = {}

    @property
    def unwritten(self) -> bool:
        return not all(request.written for request in self._requests.values())

    def ask(self, stream: str, teaching: int, setup: Setup, path: Path) -> None:
        number = next(self._numbers)
        self._requests[number] = _Request(stream, teaching, setup, path)
        self._post(Save(stream, number, path, setup.notes, setup.channels))

    def follow(self, learned: Learned, running: Setup | None) -> None:
        """`running` is the setup that the stream has made of it, if any."""
        for request in self._requests.values():
            if (request.stream, request.teaching) == (learned.stream, learned.number):
                setup = setup_after(learned, request.setup)
                request.setup = replace(setup, plan=running.plan) if running else setup

    def hear(self, written: Written) -> None:
        request, problem = self._requests.get(written.request), written.problem
        if not request:
            return
        if not problem and request.stream in self._saves:
            try:
                self._saves[request.stream].save(request.setup, request.path, written.unfinished, written.time)
            except UserError as error:
                problem = str(error)
        request.written = not problem
        if problem or not written.more:
            self._answer(self._requests.pop(written.request), problem)

    def give_up(self, cause: str) -> None:
        """The teacher will say no more. Where it has written nothing, the values can still be kept."""
        requests, self._requests = self._requests, {}
        for request in requests.values():
            problem = ""
            if not request.written:
                problem = f"{cause} before the labels were saved. The takes are kept, and the next Save learns them."
                try:
                    if request.stream in self._saves:
                        self._saves[request.stream].save(request.setup, None, False, time.time())
                        problem += " The settings are saved."
                except UserError as error:
                    problem += f" {error}"
            self._answer(request, problem)

    def _answer(self, request: _Request, problem: str) -> None:
        if problem:
            log.warning("Not saved. %s", problem)
        else:
            log.info("Saved the labels in %s, and the settings with them.", request.path)
        self._post(Teaching(request.stream, "failed" if problem else "saved", "", 0, problem or str(request.path)))
