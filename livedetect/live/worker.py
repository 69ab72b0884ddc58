"""One capture process, and the thread that analyses what it delivers."""

import json
import os
import subprocess
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from livedetect.inputs.protocol import SPEC_VARIABLE, Request
from livedetect.ipc.processes import end_process, start_module
from livedetect.ipc.ring import AUDIO, Packet, read_packets
from livedetect.ipc.scheduling import ask_for_real_time
from livedetect.live.pace import HOPELESS_SECONDS
from livedetect.live.stream import Stream


class Worker:
    """Turns packets into calls on the streams. The supervisor reads its fields from another thread."""

    def __init__(self, streams: Sequence[Stream], wake: Callable[[], None] = lambda: None) -> None:
        self._streams, self._wake = streams, wake
        self.news: dict[str, Any] = {}
        self.last_packet = time.perf_counter()
        self.last_audio: float | None = None
        self.working_since: float | None = None
        self.busy_seconds = 0.0

    def run(self, batches: Iterable[list[Packet]]) -> None:
        for packets in batches:
            self.last_packet = self.working_since = time.perf_counter()
            audio: list[Packet] = []
            for packet in packets:
                if packet.kind != AUDIO or packet.lost:
                    self._analyse(audio)
                    audio = []
                if packet.kind == AUDIO:
                    audio.append(packet)
                else:
                    self._learn(json.loads(packet.content))
            self._analyse(audio)
            self.busy_seconds += time.perf_counter() - self.last_packet
            self.working_since = None

    def _learn(self, news: dict[str, Any]) -> None:
        if "rate" in news:
            for stream in self._streams:
                stream.begin(news["rate"])
            news["problem"] = ""
        self.news = self.news | news
        self._wake()

    def _analyse(self, packets: list[Packet]) -> None:
        """Blocks that have piled up go through as one, which is cheaper. Those that are too old are skipped."""
        if not packets:
            return
        now, count, first = time.perf_counter(), len(self._streams), self.last_audio is None
        lateness = now - packets[0].arrived
        stale = 0 if lateness < HOPELESS_SECONDS else sum(now - p.arrived > HOPELESS_SECONDS / 10 for p in packets)
        lost = packets[0].lost + (stale and sum(len(packet.content) for packet in packets[:stale]) // (4 * count))
        for stream in self._streams if lost else ():
            stream.skip(lost)
        if len(packets) == count == 1 and not stale:  # the usual case, and worth its own short way
            self._streams[0].hear(np.frombuffer(packets[0].content, np.float32), packets[0].arrived, lateness)
        elif blocks := [np.frombuffer(packet.content, np.float32).reshape(count, -1) for packet in packets[stale:]]:
            for stream, samples in zip(self._streams, np.concatenate(blocks, axis=1), strict=True):
                stream.hear(samples, packets[-1].arrived, lateness, 1 / count)
        self.last_audio = now
        if first:
            self._wake()


class Session:
    """Lasts from one attempt to open the input until that input is lost."""

    def __init__(self, request: Request, streams: Sequence[Stream], real_time: bool, wake: Callable[[], None]) -> None:
        self.worker = Worker(streams, wake)
        self.crash: BaseException | None = None
        self.real_time = self.ended = False
        # ALSA and JACK print pages of harmless complaints; what matters comes through the ring.
        self._process = start_module(
            "livedetect.inputs.capture",
            json.dumps(request._replace(spec="")._asdict()),
            stderr=subprocess.DEVNULL,
            env=os.environ | {SPEC_VARIABLE: request.spec},
        )
        self._thread = threading.Thread(target=self._work, args=(real_time, wake), name="worker", daemon=True)
        self._thread.start()

    def _work(self, real_time: bool, wake: Callable[[], None]) -> None:
        assert self._process.stdout
        self.real_time = real_time and ask_for_real_time()
        try:
            with self._process.stdout as pipe:
                self.worker.run(read_packets(pipe.fileno()))
        except BaseException as error:
            self.crash = error
        self.ended = True
        wake()

    def close(self, deadline: float) -> None:
        end_process(self._process, deadline)
        self._thread.join(1)
