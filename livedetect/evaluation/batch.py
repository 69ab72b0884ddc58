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
from livedetect.features.listener import FeatureListener
from livedetect.features.table import FeatureTable
from livedetect.files.audio import AudioFile, is_clipped, is_pipe
from livedetect.spectrum.bleed import check_bleed, stage_for

LATEST_DECISION = 5.0  # seconds after its onset, beyond the wait, by which any event has been reported
MOST_HELD = 100_000  # events that may wait behind a long one; past that, order gives way to memory
T = TypeVar("T")
log = logging.getLogger("livedetect")


class _OnsetOrder:
    """Holds whole events until no event with an earlier onset can still come."""

    def __init__(self) -> None:
        self._held: list[tuple[float, str, float, Event]] = []  # a heap
        self._open_since: dict[str, float] = {}

    def add(self, events: list[Event]) -> None:
        for event in events:
            if event.offset is None:
                self._open_since[event.label] = event.onset
            else:
                del self._open_since[event.label]
                heapq.heappush(self._held, (event.onset, event.label, event.emitted, event))

    def release(self, reported_until: float) -> Iterator[Event]:
        """Yield the events whose turn has come, given that all onsets before this time have been added."""
        settled = min([reported_until, *self._open_since.values()])
        while self._held and (self._held[0][0] < settled or len(self._held) > MOST_HELD):
            yield heapq.heappop(self._held)[-1]

    def remaining(self) -> list[Event]:
        return [entry[-1] for entry in sorted(self._held)]


class Batch:
    """Detects one dictionary's sounds in any number of files, with a new engine for each."""

    def __init__(
        self,
        dictionary: Dictionary,
        settings: Settings,
        channel: int | None = None,
        reference: Sequence[int] = (),
        bleed: Sequence[int] = (),
    ) -> None:
        check_reference(channel, reference)
        check_bleed(channel, reference, bleed)
        self.plan = Plan(dictionary)
        self.features: FeatureTable | None = None
        """Is given the features of each file that is heard."""
        self._settings = settings
        self._open = partial(AudioFile, channel=channel, reference=reference, bleed=bleed)
        self._cancelled = threading.Event()

    def sort_out(self, paths: Sequence[Path]) -> tuple[list[Path], list[str]]:
        """Return the files that open, and what is wrong with the others. If none opens, that is an error."""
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
        """Yield a file's whole events in order of onset, each as soon as no earlier one can still come."""
        with self._open(path) as file:
            engine = Engine(self.plan, file.rate, self._settings)
            engine.observer = observer
            canceller = stage_for(file.rate, len(file.reference), len(file.bleed))
            latest = LATEST_DECISION + (self._settings.wait_ms + self._settings.min_duration_ms) / 1000
            order = _OnsetOrder()
            listener = FeatureListener(file.rate, self._settings) if self.features else None
            has_clipped = False
            for block, reference in file.blocks_with_reference():
                if self._cancelled.is_set():
                    raise CancelledError
                if engine.time >= seconds:
                    break
                if not has_clipped and is_clipped(block):
                    has_clipped = True
                    log.warning("%s is clipping, which can cause false events. Record with less gain.", path)
                samples = canceller.process(block, reference)
                events = canceller.without_echoes(engine.process(samples), engine.time)
                if listener and self.features:
                    self.features.add(listener.hear(samples, [(engine.decided_at(event), event) for event in events]))
                order.add(events)
                yield from order.release(engine.time - latest)
                progress(engine.time * file.rate / max(file.length, 1))
            order.add(canceller.without_echoes(engine.close_events(), engine.time))
        for warning in (engine.warnings | canceller.warnings).values():
            log.warning("%s: %s", path, warning)
        yield from order.remaining()

    def run(
        self,
        paths: Sequence[Path],
        jobs: int,
        write: Callable[[Event, Path], None],
        progress: Callable[[str, float], None],
    ) -> list[str]:
        """Write the files' events in the files' order, and return why any of them broke off."""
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
            spools = self._in_order(lambda path: _spooled(events_of(path)), paths, jobs, ahead=4 * jobs)
            results = map(_unspooled, spools)
        for path, events in zip(paths, results, strict=True):
            for event in events:
                write(event, path)
        return problems

    def run_into(
        self, journal: Journal, paths: Sequence[Path], jobs: int, progress: Callable[[str, float], None]
    ) -> list[str]:
        """Add each file to the journal as it is finished, and return why any could not be read."""
        total = _Total(len(paths), progress)

        def add(path: Path) -> str | None:
            try:
                journal.add(path, self.events(path, total.of_one_file()))
            except JournalFull:
                raise
            except UserError as error:
                return str(error)
            return None

        return [problem for problem in self._in_order(add, paths, jobs, ahead=len(paths)) if problem]

    def _in_order(self, work: Callable[[Path], T], paths: Sequence[Path], jobs: int, ahead: int) -> Iterator[T]:
        """Yield the result for each path in order, while working on up to `ahead` later ones.

        Threads are enough, because the kernels release the interpreter's lock.
        """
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
        self._count = count
        self._progress = progress
        self._done = 0.0
        self._lock = threading.Lock()

    def of_one_file(self) -> Callable[[float], None]:
        before = 0.0

        def advance(share: float) -> None:
            nonlocal before
            share = min(share, 1)
            with self._lock:
                self._done = self._done + share - before
                before = share
                self._progress("detecting", self._done / self._count)

        return advance


def _spooled(events: Iterator[Event]) -> IO[bytes]:
    """Write events to a temporary file, so that they wait on the disk and not in memory."""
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
