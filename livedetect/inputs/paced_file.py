"""A file, played at the pace of a sound card."""

import threading
import time
from pathlib import Path

import numpy as np

from livedetect.core.errors import UserError
from livedetect.files.audio import AudioFile
from livedetect.files.mixdown import Mixdown, channel_bytes
from livedetect.inputs.protocol import Health, Request
from livedetect.ipc.ring import RingWriter

USUAL_PERIOD = 256


class PacedFile:
    def __init__(self, request: Request) -> None:
        self._file = AudioFile(Path(request.spec.removeprefix("file:")), max(request.channels) or None)
        self.name = str(self._file.path)
        self.rate = self._file.rate
        self._channels = request.channels
        self._period = request.period or USUAL_PERIOD
        self._mixdown = Mixdown(self._file.channels, self.rate, without=request.references)
        self._mixdown.process(np.zeros((0, self._file.channels), np.float32))  # compile before the clock starts
        self._stop = threading.Event()
        self._failure: UserError | None = None

    def start(self, ring: RingWriter) -> None:
        self._thread = threading.Thread(target=self._play, args=(ring,), daemon=True)
        self._thread.start()

    def _play(self, ring: RingWriter) -> None:
        due = time.perf_counter()
        try:
            for block in self._file.raw_blocks(self._period):
                samples = channel_bytes(block, self._channels, self._mixdown)
                due += len(block) / self.rate
                time.sleep(max(0.0, due - time.perf_counter()))  # on Windows, only this wait is finely timed
                if self._stop.is_set():
                    return
                ring.audio(samples, 0)
        except UserError as error:
            self._failure = error

    def check(self) -> Health:
        finished = not self._thread.is_alive()
        if self._failure:
            raise self._failure
        return Health(finished=finished)

    def close(self) -> None:
        self._stop.set()
        self._thread.join()
        self._file.close()
