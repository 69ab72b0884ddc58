"""A file, played at the pace of a sound card: once or in a loop, and silently or aloud."""

import logging
import threading
import time
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from livedetect.core.errors import Unavailable, UserError
from livedetect.files.audio import AudioFile
from livedetect.files.mixdown import Mixdown, channel_bytes
from livedetect.inputs.protocol import Health, Request
from livedetect.ipc.ring import RingWriter

if TYPE_CHECKING:
    from livedetect.inputs.loudspeaker import Loudspeaker

USUAL_PERIOD = 256
log = logging.getLogger("livedetect")


class PacedFile:
    def __init__(self, request: Request) -> None:
        self._request = request
        self._file = self._open()
        self.name = str(self._file.path)
        self.rate = self._file.rate
        self._period = request.period or USUAL_PERIOD
        self._mixdown = Mixdown(self._file.channels, self.rate, without=request.references)
        self._mixdown.process(np.zeros((0, self._file.channels), np.float32))  # compile before the clock starts
        self._loudspeaker = self._open_loudspeaker() if request.play else None
        self._stop = threading.Event()
        self._failure: UserError | None = None

    def _open(self) -> AudioFile:
        return AudioFile(Path(self._request.spec.removeprefix("file:")), max(self._request.channels) or None)

    def _open_loudspeaker(self) -> "Loudspeaker | None":
        from livedetect.inputs.loudspeaker import Loudspeaker
        from livedetect.inputs.portaudio import NoPortAudio

        try:
            return Loudspeaker(self._request.play, self.rate)
        except (Unavailable, NoPortAudio) as error:
            _warn_of_silence(error)
            return None

    def start(self, ring: RingWriter) -> None:
        self._thread = threading.Thread(target=self._play, args=(ring,), daemon=True)
        self._thread.start()

    def _blocks(self) -> Iterator[np.ndarray]:
        """Yield the file's audio in blocks of the shape (channels that were asked for, samples)."""
        channels = self._request.channels
        while True:
            is_empty = True
            for block in self._file.raw_blocks(self._period):
                is_empty = False
                yield np.frombuffer(channel_bytes(block, channels, self._mixdown), np.float32).reshape(
                    len(channels), -1
                )
            if is_empty or not self._request.loop:
                return
            self._file.close()
            self._file = self._open()

    def _play(self, ring: RingWriter) -> None:
        try:
            blocks = self._blocks()
            if self._loudspeaker:
                self._play_aloud(blocks, self._loudspeaker, ring)
            self._play_by_clock(blocks, ring)
        except UserError as error:
            self._failure = error

    def _play_aloud(self, blocks: Iterator[np.ndarray], loudspeaker: "Loudspeaker", ring: RingWriter) -> None:
        """Keep the device's pace until it fails. A block is analysed only once it is heard."""
        microphones = len(self._request.channels) - len(self._request.references)
        unheard: deque[np.ndarray] = deque()
        most_unheard = round(loudspeaker.latency * self.rate / self._period)
        try:
            for block in blocks:
                if self._stop.is_set():
                    return
                unheard.append(block)
                loudspeaker.play(block[:microphones].mean(axis=0))
                if len(unheard) > most_unheard:
                    ring.audio(unheard.popleft().tobytes(), 0)
        except Unavailable as error:
            _warn_of_silence(error)
        self._play_by_clock(iter(unheard), ring)

    def _play_by_clock(self, blocks: Iterator[np.ndarray], ring: RingWriter) -> None:
        due = time.perf_counter()
        for block in blocks:
            due += block.shape[1] / self.rate
            time.sleep(max(0.0, due - time.perf_counter()))  # on Windows, only this wait is finely timed
            if self._stop.is_set():
                return
            ring.audio(block.tobytes(), 0)

    def check(self) -> Health:
        finished = not self._thread.is_alive()
        if self._failure:
            raise self._failure
        return Health(finished=finished)

    def close(self) -> None:
        self._stop.set()
        self._thread.join()
        self._file.close()
        if self._loudspeaker:
            self._loudspeaker.close()


def _warn_of_silence(error: Exception) -> None:
    log.warning("The file cannot be heard: %s. It is analysed all the same.", str(error).rstrip("."))
