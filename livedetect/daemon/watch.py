"""Keeps the input open: notices when it is lost, and starts the capture process again."""

import sys
import time
from collections.abc import Callable, Sequence

from livedetect.core.errors import UserError, WorkerFailed
from livedetect.daemon.stream import Stream
from livedetect.daemon.worker import Session, Worker
from livedetect.inputs.protocol import Request

STALL_SECONDS = 1.0  # with no audio from an input that was delivering
DRIVER_DEADLINE = 6.0  # for a driver call while opening
START_DEADLINE = 60.0  # for the capture process to start, or a file to deliver its next block
PATIENT_DEADLINE = 600.0  # for a person to answer the system's question, or for a kernel to compile on a small board
STUCK_SECONDS = 10.0  # in one block
SECOND_LOOK_SECONDS = 0.15
SLOWEST_RATE = 8000  # of a sound card
FIRST_RETRY = 0.05
LONGEST_RETRY = 1.0


class InputWatch:
    """Watches one input, over all attempts to open it. Only the supervisor calls it."""

    def __init__(self, request: Request, streams: Sequence[Stream], real_time: bool, wake: Callable[[], None]) -> None:
        self.request = request
        self.streams = streams
        self.problem = self.description = ""
        self.finished = self.has_heard = False
        self._real_time = real_time
        self._wake = wake
        self._session: Session | None = None
        self._retry_at = 0.0
        self._retry_delay = FIRST_RETRY
        self._suspect_since: float | None = None
        self._busy_seconds = 0.0
        self._load_read_at = time.perf_counter()

    @property
    def hearing(self) -> bool:
        return bool(self._session and self._session.worker.last_audio and not self.problem)

    @property
    def warnings(self) -> list[str]:
        return self._session.worker.warnings if self._session else []

    def is_progressing(self) -> bool:
        """Return False while the worker is held up in one block."""
        since = self._session.worker.working_since if self._session else None
        return since is None or time.perf_counter() - since < STALL_SECONDS

    def read_load(self) -> float:
        """Return the share of the time since the last reading that the worker was busy."""
        now = time.perf_counter()
        busy_seconds = self._session.worker.busy_seconds if self._session else 0.0
        load = (busy_seconds - self._busy_seconds) / max(now - self._load_read_at, 1e-3)
        self._busy_seconds = busy_seconds
        self._load_read_at = now
        return min(1.0, max(0.0, load))

    def check(self) -> None:
        """Open the input, or see whether it is lost. Raises if the daemon cannot go on."""
        now = time.perf_counter()
        if self._session is None:
            if now >= self._retry_at:
                self._session = Session(self.request, self.streams, self._real_time, self._wake)
            return
        session = self._session
        ended = session.ended  # read first, so that the worker's last news is not missed
        worker = session.worker
        news = worker.news
        since = worker.working_since
        if session.crash:
            raise WorkerFailed(f"The analysis crashed: {session.crash!r}") from session.crash
        if since and now - since > STUCK_SECONDS and self._persists(now):
            raise WorkerFailed(f"The analysis has been stuck for {STUCK_SECONDS:.0f} s")
        is_file = self.request.kind == "file"
        if news.get("mistake") and (is_file or not self.has_heard):
            raise UserError(news["problem"])
        self.request = self.request._replace(connections=news.get("connections", self.request.connections))
        if "problem" in news and (news["problem"] or worker.last_audio):
            self.problem = news["problem"]
        if worker.last_audio:
            self.has_heard = True
            self._retry_delay = FIRST_RETRY
            self.description = f"{news['name']} at {news['rate']} Hz"
            if session.real_time:
                self.description += ", with real-time priority"
        if ended:
            self.finished = bool(news.get("finished"))
            if is_file and not self.finished:
                raise WorkerFailed(f"Playing the file failed: {news.get('problem') or 'its process was ended'}")
            self._lose("" if self.finished else news.get("problem") or "the audio driver crashed")
        elif since is None and now - worker.last_packet > self._deadline(worker) and self._persists(now):
            self._lose("the input has stalled" if worker.last_audio else "the audio driver does not answer")
        elif now - worker.last_packet < STALL_SECONDS:
            self._suspect_since = None
        elif self._may_be_asking(worker) and now - worker.last_packet > DRIVER_DEADLINE:
            self.problem = "the sound card has not opened yet. If the system asks to use the microphone, allow it"

    def _may_be_asking(self, worker: Worker) -> bool:
        """macOS and Windows hold the first opening of a microphone until its user has allowed it."""
        first = not self.has_heard and "started" in worker.news
        return first and self.request.kind == "card" and sys.platform in ("darwin", "win32")

    def _deadline(self, worker: Worker) -> float:
        if "started" not in worker.news:
            return START_DEADLINE
        if self.request.kind == "file":
            return START_DEADLINE if worker.last_audio else PATIENT_DEADLINE
        if worker.last_audio:
            return STALL_SECONDS + 2 * self.request.period / SLOWEST_RATE
        return PATIENT_DEADLINE if self._may_be_asking(worker) else DRIVER_DEADLINE

    def _persists(self, now: float) -> bool:
        """Return whether a fault is still there at a second look. Waking from sleep passes every deadline at once."""
        if self._suspect_since is None:
            self._suspect_since = now
        return now - self._suspect_since > SECOND_LOOK_SECONDS

    def _lose(self, problem: str) -> None:
        self.close(deadline=0)
        self.problem = problem
        self._suspect_since = None
        self._retry_at = time.perf_counter() + self._retry_delay
        self._retry_delay = min(2 * self._retry_delay, LONGEST_RETRY)

    def close(self, deadline: float = 1.0) -> None:
        if self._session:
            self._session.close(deadline)
            self._session = None
        for stream in self.streams:
            stream.end()
