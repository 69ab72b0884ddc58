"""The output stage: each output has a bounded queue and a thread, so none can hold up analysis or another."""

import logging
import queue
import threading
import time
from collections.abc import Hashable, Mapping

from livedetect.ipc.messages import Activations, Excerpt, Features, Labels, Message, Offset
from livedetect.ipc.scheduling import ask_for_real_time
from livedetect.outputs.protocol import Output, Pairing

MOST_QUEUED = 4096
MOST_QUEUED_ACTIVATIONS = 32  # they are stale by then; excerpts, which are large, have the same limit
RETRY_SECONDS = 1.0
BLOCKED_SECONDS = 5.0  # in one message
log = logging.getLogger("livedetect")


class OutputQueue:
    def __init__(self, output: Output, real_time: bool = False) -> None:
        self.output = output
        self._queue: queue.SimpleQueue[Message | None] = queue.SimpleQueue()
        self._pairing = Pairing()
        self._is_open = False
        self._retry_at = 0.0
        self._complaint = ""
        self._owed: list[Offset] = []
        self._sent = Pairing()
        self._missed_labels: dict[str, Labels] = {}
        self._busy_since: float | None = None
        self._posted = 1  # opening counts as one
        self._handled = 0
        self._thread = threading.Thread(target=self._run, args=(real_time,), name=output.name, daemon=True)
        self._thread.start()

    @property
    def failing(self) -> bool:
        """An output that has opened again counts as failing for a while: opening may work where sending does not."""
        now = time.monotonic()
        busy_since = self._busy_since  # read once, as the output's thread changes it
        has_failed = bool(self._complaint) and (not self._is_open or now < self._retry_at + 2 * RETRY_SECONDS)
        is_blocked = busy_since is not None and now > busy_since + BLOCKED_SECONDS
        return has_failed or is_blocked or self.output.failing

    def post(self, message: Message) -> None:
        """Send or queue a message, or drop it if the queue is full. This never waits."""
        if not isinstance(message, self.output.accepts):
            return
        most = MOST_QUEUED_ACTIVATIONS if isinstance(message, Activations | Features | Excerpt) else MOST_QUEUED
        if not self._pairing.admit(message, self._queue.qsize() < most):
            return
        if not self._send_at_once(message):
            self._posted += 1
            self._queue.put(message)

    def _send_at_once(self, message: Message) -> bool:
        """Send from this thread if the output's is idle and all is well. Return False to leave it to that thread."""
        if (
            not self.output.never_waits
            or self._posted != self._handled
            or self._complaint
            or isinstance(message, Labels)
        ):
            return False
        if isinstance(message, Offset) and not self._sent.has_onset(message):
            return True
        try:
            self.output.send(message)
        except Exception:
            return False
        self._sent.admit(message, True)
        return True

    def finish(self) -> None:
        """An output that is taken away first gets the offsets that it is owed."""
        for offset in self._pairing.close_all():
            self._queue.put(offset)
        self._queue.put(None)

    def join(self, deadline: float) -> None:
        self._thread.join(max(0, deadline - time.monotonic()))

    def _run(self, real_time: bool) -> None:
        if real_time and self.output.urgent:
            ask_for_real_time()
        self._deliver(None)
        self._handled += 1
        while (message := self._queue.get()) is not None:
            self._busy_since = time.monotonic()
            self._deliver(message)
            self._busy_since = None
            self._handled += 1
        self._retry_at = 0
        if self._owed:
            self._deliver(None)
        self._close()

    def _deliver(self, message: Message | None) -> None:
        """While an output is down it loses its messages, but for the labels and the offsets that it owes."""
        if isinstance(message, Offset):
            if self._sent.admit(message, True):
                self._owed.append(message)
            message = None
        elif isinstance(message, Labels):
            self._missed_labels[message.stream] = message
            message = None
        if not self._is_open and time.monotonic() < self._retry_at:
            return
        try:
            if not self._is_open:
                self.output.open()
                self._is_open = True
            while self._owed:
                self.output.send(self._owed[0])
                del self._owed[0]
            for stream in list(self._missed_labels):
                self.output.send(self._missed_labels[stream])
                del self._missed_labels[stream]
            if message is not None:
                self.output.send(message)
                self._sent.admit(message, True)
        except Exception as error:
            self._fail(error)
        else:
            if self._complaint and time.monotonic() > self._retry_at + 10 * RETRY_SECONDS:
                log.info("%s works again.", self.output.name)
                self._complaint = ""

    def _fail(self, error: Exception) -> None:
        complaint = str(getattr(error, "strerror", None) or error) or repr(error)
        if complaint != self._complaint:
            log.warning(
                "%s failed: %s. Detection goes on, and it will be tried again.", self.output.name, complaint.rstrip(".")
            )
        self._complaint = complaint
        self._retry_at = time.monotonic() + RETRY_SECONDS
        self._close()

    def _close(self) -> None:
        if not self._is_open:
            return
        self._is_open = False
        try:
            self.output.close()
        except Exception as error:
            log.debug("%s did not close: %r", self.output.name, error)


class OutputQueues:
    """Any thread may post. Outputs are keyed by their configuration, so that a reload leaves unchanged ones alone."""

    def __init__(self) -> None:
        self._queues: dict[Hashable, OutputQueue] = {}
        self._lock = threading.RLock()

    def post(self, message: Message) -> None:
        with self._lock:
            for output_queue in self._queues.values():
                output_queue.post(message)

    def failing(self) -> list[str]:
        return [output_queue.output.name for output_queue in self._queues.values() if output_queue.failing]

    def mishaps(self) -> list[str]:
        return [output_queue.output.mishap for output_queue in self._queues.values() if output_queue.output.mishap]

    def replace(self, outputs: Mapping[Hashable, Output], real_time: bool = False, patience: float = 2.0) -> None:
        with self._lock:
            leaving = [output_queue for key, output_queue in self._queues.items() if key not in outputs]
            self._queues = {key: output_queue for key, output_queue in self._queues.items() if key in outputs}
        for output_queue in leaving:
            output_queue.finish()
        deadline = time.monotonic() + patience
        for output_queue in leaving:
            output_queue.join(deadline)
        with self._lock:  # a new queue may complain at once, and that must wait until all can hear it
            self._queues = {key: self._queues.get(key) or OutputQueue(new, real_time) for key, new in outputs.items()}
