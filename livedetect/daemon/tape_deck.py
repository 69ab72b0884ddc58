"""Whether the input is being recorded, or a recording is played in its place."""

import logging
from collections.abc import Callable, Hashable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from livedetect.core.errors import UserError, suggestion
from livedetect.daemon.config.file import Config
from livedetect.daemon.config.places import recordings_folder
from livedetect.daemon.stream import Stream
from livedetect.files.recordings import recordings_in
from livedetect.inputs.protocol import Request
from livedetect.ipc.messages import Captured, Command, Labels, Offset, Onset
from livedetect.outputs.process import LAST_SECONDS, ProcessOutput
from livedetect.outputs.protocol import Output

log = logging.getLogger("livedetect")


class Replay(NamedTuple):
    name: str
    path: Path
    channels: int


def find_replay(folder: Path, name: str) -> Replay:
    """Look a recording up by its name, and check that it holds audio. This reads the disk, so it is an errand."""
    from livedetect.files.audio import AudioFile

    recordings = recordings_in(folder)
    if name not in recordings:
        raise UserError(f"There is no recording '{name[:100]}' in {folder}. {suggestion(name[:100], list(recordings))}")
    with AudioFile(recordings[name]) as file:
        if not file.length:
            raise UserError(f"The recording '{name}' is empty. Choose another.")
        return Replay(name, recordings[name], file.channels)


class TapeDeck:
    """Only the supervisor calls it. `submit` takes a command to the supervisor's thread."""

    def __init__(self, submit: Callable[[Command], None]) -> None:
        self.is_recording = False
        self.replay: Replay | None = None
        self._submit = submit
        self._config = Config()

    @property
    def folder(self) -> Path:
        return recordings_folder(self._config)

    def facts(self) -> dict[str, Any]:
        return {"records_input": self.is_recording, "replaying": self.replay.name if self.replay else ""}

    def configure(self, config: Config) -> None:
        """Take a config. Only a change of `record` starts or ends a recording, and only one of the input a replay."""
        before = self._config
        self._config = config
        if (config.input, config.channels) != (before.input, before.channels):
            self.replay = None
        if config.record != before.record:
            self.record(bool(config.record))

    def record(self, wanted: bool) -> None:
        if wanted != self.is_recording:
            log.info("Recording in %s." if wanted else "The recording in %s has ended.", self.folder)
        self.is_recording = wanted
        if wanted:
            self.replay = None

    def play(self, replay: Replay | None) -> None:
        """Play a recording in place of the input, or with None, go back to the input."""
        needed = len(self._config.channels)
        if replay and replay.channels < needed:
            raise UserError(
                f"The recording '{replay.name}' has {replay.channels} channel(s), and {needed} are listened to now. "
                "Choose the microphones as they were then."
            )
        if replay:
            self.record(False)
        self.replay = replay

    def request_for(self, request: Request) -> Request:
        """Return what to open in place of the configured input. A recording has its channels in the same order."""
        if not self.replay:
            return request
        channels = list(range(1, len(request.channels) + 1))
        references = channels[len(channels) - len(request.references) :]
        spec = f"file:{self.replay.path}"
        return Request(spec, channels, references=references, loop=True, play=self._config.play or "default")

    def outputs(self, streams: Iterable[Stream]) -> dict[Hashable, Output]:
        if not self.is_recording:
            return {}
        folder = self.folder
        streams = list(streams)

        def greeting() -> list[Any]:
            return [(folder, [stream.labels for stream in streams])]

        def hear(reason: str | None) -> None:
            if reason:
                log.warning(
                    "The recording has stopped: %s. All until now is kept in %s, and listening goes on. "
                    "Make room there, or choose another folder, and record again.",
                    *(reason.rstrip("."), folder),
                )
                self._submit(Command("", "record", (0,)))

        accepts = Captured, Onset, Offset, Labels
        output = ProcessOutput("The recording", "livedetect.outputs.recording", accepts, greeting, hear)
        output.patience = LAST_SECONDS
        return {("recording", folder, *streams): output}
