"""The live engine, fed from files."""

import heapq
import logging
import pickle
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import IO

import numpy as np

from livedetect.dictionary import Dictionary
from livedetect.engine.analysis import Plan
from livedetect.engine.engine import Engine
from livedetect.engine.remarks import rate_remark
from livedetect.errors import UserError
from livedetect.events import Event
from livedetect.files.audio import AudioFile, is_clipped
from livedetect.settings import Settings

LATEST_DECISION = 5.0  # seconds after its onset, beyond the wait, by which any event has been reported
MOST_HELD = 100_000  # events that may wait behind a long one; past that, order gives way to memory
log = logging.getLogger("livedetect")


class Batch:
    def __init__(self, dictionary: Dictionary, settings: Settings, channel: int | None = None) -> None:
        self.plan, self._settings, self._channel = Plan(dictionary), settings, channel
        self._cancelled = threading.Event()

    def sort_out(self, paths: Sequence[Path]) -> tuple[list[Path], list[str]]:
        """The files that open, and what is wrong with the others. If none opens, that is an error."""
        readable, problems = [], []
        for path in paths:
            try:
                AudioFile(path, self._channel).close()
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
        with AudioFile(path, self._channel) as file:
            engine = Engine(self.plan.dictionary, file.rate, self._settings, self.plan)
            engine.observer, clipped = observer, False
            if remark := rate_remark(self.plan.dictionary, file.rate):
                log.warning("%s: %s", path, remark)
            latest = LATEST_DECISION + (self._settings.wait_ms + self._settings.min_duration_ms) / 1000
            held: list[tuple[float, str, float, Event]] = []
            open_since: dict[str, float] = {}

            def hold(events: list[Event]) -> None:
                for event in events:
                    if event.offset is None:
                        open_since[event.label] = event.onset
                    else:
                        del open_since[event.label]
                        heapq.heappush(held, (event.onset, event.label, event.emitted, event))

            for block in file.blocks():
                if self._cancelled.is_set() or engine.time >= seconds:
                    break
                if not clipped and (clipped := is_clipped(block)):
                    log.warning("%s is clipping, which can cause false events. Record with less gain.", path)
                hold(engine.process(block))
                settled = min([engine.time - latest, *open_since.values()])
                while held and (held[0][0] < settled or len(held) > MOST_HELD):
                    yield heapq.heappop(held)[-1]
                progress(engine.time * file.rate / max(file.length, 1))
            hold(engine.close_events())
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
        done = [0.0] * len(paths)

        def events_of(index: int) -> Iterator[Event]:
            def advance(share: float) -> None:
                done[index] = min(share, 1)
                progress("detecting", sum(done) / len(done))

            try:
                yield from self.events(paths[index], advance)
            except UserError as error:
                if len(paths) == 1:
                    raise
                problems.append(str(error))

        for index, events in enumerate(self._in_order(events_of, len(paths), jobs)):
            for event in events:
                write(event, paths[index])
        return problems

    def _in_order(
        self, events_of: Callable[[int], Iterator[Event]], count: int, jobs: int
    ) -> Iterator[Iterator[Event]]:
        """Threads are enough, because the kernels release the lock. Results wait on the disk, not in memory."""
        if jobs == 1 or count == 1:
            yield from map(events_of, range(count))
            return
        waiting: deque[Future[IO[bytes]]] = deque()
        with ThreadPoolExecutor(jobs) as pool:
            try:
                for index in range(count):
                    waiting.append(pool.submit(_spooled, events_of(index)))
                    if len(waiting) > 4 * jobs:
                        yield _unspooled(waiting.popleft().result())
                while waiting:
                    yield _unspooled(waiting.popleft().result())
            except BaseException:
                self._cancelled.set()
                raise


def _spooled(events: Iterator[Event]) -> IO[bytes]:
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
