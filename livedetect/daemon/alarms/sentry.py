"""Holds every stream's alarms through reloads, and has what is normal for the rooms written now and then."""

import logging
import queue
import threading
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from livedetect.core.errors import UserError
from livedetect.daemon.alarms.normal import Normal, write_normals
from livedetect.daemon.alarms.room import RoomWatch
from livedetect.daemon.alarms.stream_alarms import StreamAlarms
from livedetect.daemon.config.file import Config
from livedetect.daemon.config.places import normal_file
from livedetect.ipc.errands import errand
from livedetect.ipc.messages import Alarm

FIRST_PAUSE, LONGEST_PAUSE = 30, 1800  # seconds of audio between two writings, which doubles
LEAST_NEWS = 10  # seconds of audio that are worth a writing
LAST_SECONDS = 2.0  # for the writing as the daemon stops
log = logging.getLogger("livedetect")


class Sentry:
    """Only the supervisor calls it."""

    def __init__(self, post: Callable[[Alarm], None]) -> None:
        self.streams: dict[str, StreamAlarms] = {}
        self._post = post
        self._files: dict[str, Path] = {}
        self._is_kept = False
        self._pause = FIRST_PAUSE
        self._written_at = 0  # seconds of audio
        self._has_accepted = self._has_complained = False

    def configure(self, config: Config, normals: Mapping[str, Normal]) -> None:
        """Take a config. A stream that listens to the same room as before goes on as it was."""
        files = {name: normal_file(config, name) for name in config.streams}
        for name in list(self.streams):
            if files.get(name) != self._files[name]:
                self.streams.pop(name).end_all()
                self._start_over()
        for name, stream in config.streams.items():
            if name not in self.streams:
                self.streams[name] = StreamAlarms(name, RoomWatch(normals[name]), self._post)
            self.streams[name].hours = stream.hours
            if stream.hours and not stream.reference:
                log.warning("Without a 'reference', livedetect cannot tell whether the piece sounds in its 'hours'.")
        self._files = files
        # A plain run leaves no file behind.
        has_hours = any(stream.hours for stream in config.streams.values())
        self._is_kept = any((config.references, has_hours, config.notify, config.history, config.mqtt, config.web))

    def accept(self, name: str) -> None:
        self.streams[name].accept()
        self._has_accepted = True

    def tick(self) -> None:
        if self._has_accepted:
            self._write(partial(errand, queue.SimpleQueue.get, write_normals))
            self._start_over()
        elif self._heard_seconds >= self._written_at + self._pause:
            self._write(partial(errand, queue.SimpleQueue.get, write_normals))
            self._pause = min(2 * self._pause, LONGEST_PAUSE)

    def close(self) -> None:
        """End the alarms, and write what was learned. The audio has stopped, so that needs no other process."""
        for alarms in self.streams.values():
            alarms.end_all()
        if self._has_accepted or self._heard_seconds >= self._written_at + LEAST_NEWS:
            self._write(write_normals).join(LAST_SECONDS)

    @property
    def _heard_seconds(self) -> int:
        return max((alarms.heard_seconds for alarms in self.streams.values()), default=0)

    def _start_over(self) -> None:
        self._has_accepted = False
        self._pause = FIRST_PAUSE
        self._written_at = self._heard_seconds

    def _write(self, write: Callable[[dict[Path, Normal]], None]) -> threading.Thread:
        self._written_at = self._heard_seconds
        normals = {self._files[name]: alarms.room.normal for name, alarms in self.streams.items() if self._is_kept}

        def work() -> None:
            try:
                if normals:
                    write(normals)
            except (UserError, OSError) as error:
                if not self._has_complained:
                    log.warning("What is normal for the room is not kept, and is learned after each start. %s", error)
                self._has_complained = True

        thread = threading.Thread(target=work, name="normal", daemon=True)
        thread.start()
        return thread
