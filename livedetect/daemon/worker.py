"""One capture process, and the thread that analyses what it delivers."""

import json
import logging
import os
import subprocess
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

from livedetect.daemon.pace import BEHIND_SECONDS, HOPELESS_SECONDS
from livedetect.daemon.stream import Stream
from livedetect.inputs.protocol import SPEC_VARIABLE, Request
from livedetect.ipc.processes import end_process, start_module
from livedetect.ipc.ring import Block, RingReader, new_memory
from livedetect.ipc.scheduling import ask_for_real_time

NETWORK_PATIENCE = 1.0  # seconds: its audio comes in bursts


class Worker:
    """Turns what the ring brings into calls on the streams. The supervisor reads its fields from another thread."""

    def __init__(self, ring: RingReader, streams: Sequence[Stream], patience: float, wake: Callable[[], None]) -> None:
        """Audio that is older than `patience` seconds is skipped."""
        self._ring = ring
        self._streams = streams
        self._patience = patience
        self._wake = wake
        self.news: dict[str, Any] = {}
        self.warnings: list[str] = []
        self.last_packet = time.perf_counter()
        self.last_audio: float | None = None
        self.busy_seconds = 0.0
        self._rate = 0
        self._woken = self.last_packet
        self._analysing = False

    @property
    def working_since(self) -> float | None:
        """When the present block's analysis began, or None if the worker is waiting for audio."""
        # The compiled loop cannot say whether it waits or works, but only work leaves audio waiting.
        is_behind = self._rate and self._ring.backlog > BEHIND_SECONDS * self._rate
        return self._woken if self._analysing or is_behind else None

    def run(self) -> None:
        """Analyse audio until the capture process has gone."""
        started = time.thread_time()
        while self._listen_compiled() or self._listen_interpreted():
            self.busy_seconds = time.thread_time() - started

    def _listen_compiled(self) -> bool:
        """Listen so that only events and activations wake the interpreter. Returns False if nothing was heard."""
        if not self.last_audio or len(self._streams) > 1 or not self._streams[0].listen(self._ring):
            return False
        self.last_packet = self.last_audio = self._woken = time.perf_counter()
        return True

    def _listen_interpreted(self) -> bool:
        """Wait for news or a block, and pass it on. Returns False once the capture process has gone."""
        ring = self._ring
        has_audio_already = self._rate and ring.backlog and not ring.is_rung
        news = [] if has_audio_already else ring.wait()
        is_open = news is not None
        self.last_packet = self._woken = time.perf_counter()
        self._analysing = True
        for facts in news or ():
            self._learn(facts)
        while self._rate:
            block = ring.take(round(self._patience * self._rate))
            if block:
                self._analyse(block)
            if is_open or not block:  # at the end, all that is left is taken
                break
        self._analysing = False
        return is_open

    def _learn(self, news: dict[str, Any]) -> None:
        if "rate" in news:
            for stream in self._streams:
                stream.begin(news["rate"])
            self._rate = news["rate"]
            news["problem"] = ""
        if "warning" in news:
            self.warnings = [*self.warnings, news["warning"]]
            logging.getLogger("livedetect").warning("%s", news["warning"])
        self.news = self.news | news
        self._wake()

    def _analyse(self, block: Block) -> None:
        """Give each stream its channel of a block. Blocks that have piled up come as one, which is cheaper."""
        now = time.perf_counter()
        first = self.last_audio is None
        for stream, samples in zip(self._streams, block.samples, strict=False):
            if block.lost:
                stream.skip(block.lost)
            stream.hear(samples, now, block.late / self._rate, 1 / len(self._streams), block.samples)
        self.last_audio = now
        if first:
            self._wake()


class Session:
    """A capture process and its worker, from one attempt to open the input until that input is lost."""

    def __init__(self, request: Request, streams: Sequence[Stream], real_time: bool, wake: Callable[[], None]) -> None:
        self.crash: BaseException | None = None
        self.real_time = self.ended = False
        with new_memory(len(request.channels)) as memory:
            # ALSA and JACK print pages of harmless complaints; what matters comes through the ring.
            self._process = start_module(
                "livedetect.inputs.capture",
                json.dumps(request._replace(spec="")._asdict()),
                str(memory),
                stderr=subprocess.DEVNULL,
                env=os.environ | {SPEC_VARIABLE: request.spec},
                pass_fds=[memory] if isinstance(memory, int) else [],
            )
            assert self._process.stdout
            ring = RingReader(memory, len(request.channels), self._process.stdout.fileno())
        self.worker = Worker(ring, streams, NETWORK_PATIENCE if request.kind == "network" else HOPELESS_SECONDS, wake)
        self._thread = threading.Thread(target=self._work, args=(real_time, wake), name="worker", daemon=True)
        self._thread.start()

    def _work(self, real_time: bool, wake: Callable[[], None]) -> None:
        assert self._process.stdout
        self.real_time = real_time and ask_for_real_time()
        try:
            with self._process.stdout:
                self.worker.run()
        except BaseException as error:
            self.crash = error
        self.ended = True
        wake()

    def close(self, deadline: float) -> None:
        end_process(self._process, deadline)
        self._thread.join(1)
