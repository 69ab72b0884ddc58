"""A short audio file round each event, within a disk quota."""

import io
import re
from collections import deque
from collections.abc import Hashable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from livedetect.core.errors import UserError
from livedetect.core.settings.schema import option
from livedetect.files.names import name_for
from livedetect.ipc.messages import Clip
from livedetect.outputs.process import Elsewhere
from livedetect.outputs.protocol import Output

CLIP_NAME = re.compile(r"(\d{8}T\d{6}\.\d{3}Z)\+([\w-]*)\+(.+)\.wav")
"""Time in UTC, stream and label. Only files named like this are ever deleted."""
LEAD_SHARE = 0.25  # of a clip comes before its onset


def clip_name(stream: str, label: str, wall: float) -> str:
    moment = datetime.fromtimestamp(wall, UTC).strftime("%Y%m%dT%H%M%S.%f")[:-3]
    return f"{moment}Z+{stream}+{name_for(label)[:150]}.wav"


def clips_in(folder: Path) -> list[Path]:
    """Return the clips in a folder, the oldest first."""
    return sorted(path for path in folder.iterdir() if CLIP_NAME.fullmatch(path.name))


class ClipOutput(Output):
    accepts = (Clip,)

    def __init__(self, folder: Path, megabytes: float, without_talk: bool = False) -> None:
        self.name = f"Saving clips in {folder}"
        self._without_talk = without_talk
        self._folder = folder
        self._quota = megabytes * 1e6

    def open(self) -> None:
        self._talk_check = None
        if self._without_talk:
            from livedetect.engine.talk_check import TalkCheck

            self._talk_check = TalkCheck()
        self._folder.mkdir(parents=True, exist_ok=True)
        self._kept = deque((path, path.stat().st_size) for path in clips_in(self._folder))
        self._used = sum(size for _, size in self._kept)

    def send(self, clip: Clip) -> None:
        import soundfile

        if self._talk_check and self._talk_check.hears_talk(clip.samples, clip.rate):
            return
        buffer = io.BytesIO()
        soundfile.write(buffer, clip.samples.clip(-1, 1), clip.rate, "PCM_16", format="WAV")
        data = buffer.getvalue()
        if len(data) > self._quota:
            raise OSError("one clip is larger than 'clip_megabytes'")
        while self._used + len(data) > self._quota:
            oldest, size = self._kept.popleft()
            oldest.unlink(missing_ok=True)
            self._used -= size
        path = self._folder / clip_name(clip.stream, clip.label, clip.wall)
        try:
            path.write_bytes(data)
        except OSError:
            path.unlink(missing_ok=True)
            raise
        self._kept.append((path, len(data)))
        self._used += len(data)


@dataclass(frozen=True)
class ClipKeys:
    clips: str = option("", path=True)
    clip_seconds: float = option(2.0, 0.1, 10)
    clip_megabytes: float = option(500.0, 0.01, 1e6)
    clips_without_talk: bool = option(False)

    def make_outputs(self, streams: list[str]) -> dict[Hashable, Output]:
        if not self.clips:
            return {}
        if Path(self.clips).is_file():
            raise UserError(f"'clips' names {self.clips}, which is a file. Name a folder.")
        output = ClipOutput(Path(self.clips), self.clip_megabytes, self.clips_without_talk)
        return {("clips", self.clips, self.clip_megabytes, self.clips_without_talk): Elsewhere(output)}
