"""What the daemon keeps running beside the audio: the teacher, the separator and MIDI input."""

import logging
import queue
import threading
import time
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

from livedetect.ipc.helper import Helper

RETRY_SECONDS = 1.0
PROVING_SECONDS = 2.0  # for which one that has failed must run again, to count as working
LAST_SECONDS = 2.0
log = logging.getLogger("livedetect")


class Child:
    """A job that is started again whenever it fails. Its constructor only checks."""

    name: str

    def run(self) -> None:
        """Work until `stop` is called, or raise. It has a thread of its own."""
        raise NotImplementedError

    def stop(self) -> None:
        """Make `run` return soon. Any thread may call it."""
        raise NotImplementedError


class ChildProcess(Child):
    """A helper process that is sent every message, in order, however long it takes to start.

    `answer` gets what the process sends, and None when it has ended. Only the owner knows what a new process must be
    told, so each one waits for `begin_with`, as the first does.
    """

    def __init__(self, name: str, module: str, answer: Callable[[Any], None]) -> None:
        self.name = name
        self._module = module
        self._answer = answer
        self._outbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._may_start = threading.Event()
        self._stopping = False

    def begin_with(self, messages: Iterable[Any]) -> None:
        """Let the next process start. These messages take the place of all that was waiting."""
        outbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        for message in messages:
            outbox.put(message)
        self._outbox = outbox
        self._may_start.set()

    def send(self, message: Any) -> None:
        """Queue a message, without waiting."""
        self._outbox.put(message)

    def run(self) -> None:
        self._may_start.wait()
        if self._stopping:
            return
        outbox = self._outbox

        def hear(message: Any) -> None:
            if message is None:
                self._may_start.clear()
                outbox.put(None)
            self._answer(message)

        helper = Helper(self.name, self._module, list, hear)
        helper.open()
        try:
            for message in iter(outbox.get, None):
                helper.send(message)
        finally:
            helper.close()
        if not self._stopping:
            raise ChildProcessError("its process has ended")

    def stop(self) -> None:
        self._stopping = True
        self._outbox.put(None)
        self._may_start.set()


class _Supervised:
    """The thread that runs one child, again and again."""

    def __init__(self, child: Child) -> None:
        self.child = child
        self.stopping = threading.Event()
        self.complaint = ""
        self.running_since: float | None = None
        self.thread = threading.Thread(target=self._run, name=child.name, daemon=True)
        self.thread.start()

    def _run(self) -> None:
        while not self.stopping.is_set():
            self.running_since = time.monotonic()
            try:
                self.child.run()
            except Exception as error:
                self.running_since = None
                self._complain(str(getattr(error, "strerror", None) or error).rstrip("."))
                self.stopping.wait(RETRY_SECONDS)

    def _complain(self, complaint: str) -> None:
        if complaint != self.complaint and not self.stopping.is_set():
            log.warning("%s failed: %s. Detection goes on, and it will be tried again.", self.child.name, complaint)
        self.complaint = complaint

    def is_failing(self) -> bool:
        since = self.running_since
        if self.complaint and since is not None and time.monotonic() > since + PROVING_SECONDS:
            log.info("%s works again.", self.child.name)
            self.complaint = ""
        return bool(self.complaint)


class Children:
    """The running children, by their configuration, so that a reload leaves unchanged ones alone."""

    def __init__(self) -> None:
        self._running: dict[Hashable, _Supervised] = {}

    def all(self) -> dict[Hashable, Child]:
        return {key: supervised.child for key, supervised in self._running.items()}

    def failing(self) -> list[str]:
        return [supervised.child.name for supervised in self._running.values() if supervised.is_failing()]

    def replace(self, children: Mapping[Hashable, Child]) -> None:
        leaving = [supervised for key, supervised in self._running.items() if key not in children]
        for supervised in leaving:
            supervised.stopping.set()
            supervised.child.stop()
        deadline = time.monotonic() + LAST_SECONDS
        for supervised in leaving:
            supervised.thread.join(max(0, deadline - time.monotonic()))
        self._running = {
            key: self._running[key] if key in self._running else _Supervised(child) for key, child in children.items()
        }
