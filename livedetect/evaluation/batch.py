"""The live engine, fed from files."""

import heapq
import logging
import pickle
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path
from typing import IO, TypeVar

import numpy as np

from livedetect.core.errors import UserError
from livedetect.core.events import Event
from livedetect.core.limits import check_reference
from livedetect.core.settings import Settings
from livedetect.dictionary import Dictionary
from livedetect.engine.engine import Engine
from livedetect.engine.plan import Plan
from livedetect.evaluation.journal import Journal, JournalFull
from livedetect.files.audio import AudioFile, is_clipped, is_pipe
from livedetect.spectrum.echo import canceller_for

LATEST_DECISION = 5.0  # seconds after its onset, beyond the wait, by which any event has been reported
MOST_HELD = 100_000  # events that may wait behind a long one; past that, order gives way to memory
T = TypeVar("T")
log = logging.getLogger("livedetect")


class Batch:
    def __init__(
        self, dictionary: Dictionary, settings: Settings, channel: int | None = None, reference: Sequence[int] = ()
    ) -> None:
        check_reference(channel, reference)
        self.plan, self._settings = Plan(dictionary), settings
        self._open = partial(AudioFile, channel=channel, reference=reference)
        self._cancelled = threading.Event()

    def sort_out(self, paths: Sequence[Path]) -> tuple[list[Path], list[str]]:
        """The files that open, and what is wrong with the others. If none opens, that is an error."""
        readable, problems = [], []
        for path in paths:
            try:
                if not is_pipe(path):
                    self._open(path).close()
                readable.append(path)
            except UserError as error:
                problems.append(str(error))
        if not readable:
            raise UserError("\n".join(problems))
        return readable, problems

    def events(
        self,
        path: Path,
        progress: Callable[[float], None] = lambda done: None,
        observer: Callable[[np.ndarray, np.ndarray], None] | None = None,
        seconds: float = np.inf,
    ) -> Iterator[Event]:
        """Whole events in order of onset, each as soon as no earlier one can still come."""
        with self._open(path) as file:
            engine = Engine(self.plan, file.rate, self._settings)
            engine.observer, clipped, canceller = observer, False, canceller_for(file.rate, len(file.reference))
            latest = LATEST_DECISION + (self._settings.wait_ms + self._settings.min_duration_ms) / 1000
            held: list[tuple[float, str, float, Event]] = []
            open_since: dict[str, float] = {}

            def hold(events: list[Event]) -> None:
                for event in canceller.without_echoes(events, engine.time):
                    if event.offset is None:
                        open_since[event.label] = event.onset
                    else:
                        del open_since[event.label]
                        heapq.heappush(held, (event.onset, event.label, event.emitted, event))

            for block, reference in file.blocks_with_reference():
                if self._cancelled.is_set():
                    raise CancelledError
                if engine.time >= seconds:
                    break
                if not clipped and (clipped := is_clipped(block)):
                    log.warning("%s is clipping, which can cause false events. Record with less gain.", path)
                hold(engine.process(canceller.process(block, reference)))
                settled = min([engine.time - latest, *open_since.values()])
                while held and (held[0][0] < settled or len(held) > MOST_HELD):
                    yield heapq.heappop(held)[-1]
                progress(engine.time * file.rate / max(file.length, 1))
            hold(engine.close_events())
        for warning in (engine.warnings | canceller.warnings).values():
            log.warning("%s: %s", path, warning)
        yield from (entry[-1] for entry in sorted(held))

    def run(
        self,
        paths: Sequence[Path],
        jobs: int,
        write: Callable[[Event, Path], None],
        progress: Callable[[str, float], None],
    ) -> list[str]:
        """Writes the files' events in the files' order, and returns why any of them broke off."""
        problems: list[str] = []
        total = _Total(len(paths), progress)

        def events_of(path: Path) -> Iterator[Event]:
            try:
                yield from self.events(path, total.of_one_file())
            except UserError as error:
                if len(paths) == 1:
                    raise
                problems.append(str(error))

        if jobs == 1 or len(paths) == 1:
            results: Iterator[Iterator[Event]] = map(events_of, paths)
        else:
            results = map(_unspooled, self._in_order(lambda path: _spooled(events_of(path)), paths, jobs, 4 * jobs))
        for path, events in zip(paths, results, strict=True):
            for event in events:
                write(event, path)
        return problems

    def run_into(
        self, journal: Journal, paths: Sequence[Path], jobs: int, progress: Callable[[str, float], None]
    ) -> list[str]:
        """Adds each file to the journal as it is finished, and returns why any could not be read."""
        total = _Total(len(paths), progress)

        def add(path: Path) -> str | None:
            try:
                journal.add(path, self.events(path, total.of_one_file()))
            except JournalFull:
                raise
            except UserError as error:
                return str(error)
            return None

        return list(filter(None, self._in_order(add, paths, jobs, len(paths))))

    def _in_order(self, work: Callable[[Path], T], paths: Sequence[Path], jobs: int, ahead: int) -> Iterator[T]:
        """Threads are enough, because the kernels release the lock."""
        waiting: deque[Future[T]] = deque()
        with ThreadPoolExecutor(jobs) as pool:
            try:
                for path in paths:
                    waiting.append(pool.submit(work, path))
                    if len(waiting) > ahead:
                        yield _result(waiting.popleft())
                while waiting:
                    yield _result(waiting.popleft())
            except BaseException:
                self._cancelled.set()
                pool.shutdown(cancel_futures=True)
                raise


def _result(future: Future[T]) -> T:
    while not wait([future], 0.2).done:  # on Windows, Ctrl-C cannot end a wait that has no limit
        pass
    return future.result()


class _Total:
    """The progress of all files, from that of each."""

    def __init__(self, count: int, progress: Callable[[str, float], None]) -> None:
        self._count, self._progress, self._done, self._lock = count, progress, 0.0, threading.Lock()

    def of_one_file(self) -> Callable[[float], None]:
        before = 0.0

        def advance(share: float) -> None:
            nonlocal before
            with self._lock:
                self._done, before = self._done + min(share, 1) - before, min(share, 1)
                self._progress("detecting", self._done / self._count)

        return advance


def _spooled(events: Iterator[Event]) -> IO[bytes]:
    """Results wait on the disk, not in memory."""
    spool = tempfile.SpooledTemporaryFile(1 << 20)  # noqa: SIM115
    for event in events:
        pickle.dump(event, spool)
    return spool


def _unspooled(spool: IO[bytes]) -> Iterator[Event]:
    with spool:
        end = spool.tell()
        spool.seek(0)
        while spool.tell() < end:
            yield pickle.load(spool)
