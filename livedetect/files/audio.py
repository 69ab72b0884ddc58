"""Audio files, as mono float32."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Self

import numpy as np
import soundfile

from livedetect.errors import UserError
from livedetect.files.mixdown import Mixdown
from livedetect.files.wave_repair import codec_of, repaired
from livedetect.limits import check_rate

AUDIO_SUFFIXES = frozenset(
    {".wav", ".wave", ".bwf", ".rf64", ".bw64", ".w64", ".flac", ".aif", ".aiff", ".aifc", ".caf", ".au", ".snd"}
    | {".mp3", ".ogg", ".oga", ".opus", ".m4a", ".aac", ".wma", ".mp4", ".webm", ".amr"}
)
BLOCK = 1 << 15


class AudioFile:
    """Reads block by block, so length costs no memory. `channel` counts from 1; with none, channels are mixed."""

    def __init__(self, path: Path, channel: int | None = None) -> None:
        self.path, self._channel = path, channel
        try:
            self._source = repaired(path)
        except OSError as error:
            raise UserError(f"Cannot read {path}: {error.strerror}. Check its name and permissions.") from None
        try:
            self._file = soundfile.SoundFile(self._source)
        except soundfile.SoundFileError as error:
            self._source.close()
            raise self._unreadable(error) from None
        self.rate, self.channels, self.length = self._file.samplerate, self._file.channels, self._file.frames
        try:
            check_rate(self.rate)
            if channel and channel > self.channels:
                raise UserError(f"There is no channel {channel}. Choose from 1 to {self.channels}.")
        except UserError as error:
            self.close()
            raise UserError(f"{path}: {error}") from None

    def _unreadable(self, error: Exception) -> UserError:
        codec = codec_of(self.path)
        reason = (
            f"livedetect cannot decode {codec}"
            if codec
            else f"it is damaged or is not audio ({getattr(error, 'error_string', error)})"
        )
        return UserError(f'Cannot read {self.path}: {reason}. Convert it: ffmpeg -i "{self.path.name}" converted.wav')

    def raw_blocks(self, size: int = BLOCK) -> Iterator[np.ndarray]:
        """Blocks (samples, channels)."""
        while True:
            try:
                block = self._file.read(size, dtype="int32" if self._source.low_bits else "float32", always_2d=True)
            except soundfile.SoundFileError as error:
                raise self._unreadable(error) from None
            if not len(block):
                return
            yield (block << 8).astype(np.float32) / np.float32(2**31) if self._source.low_bits else block

    def blocks(self) -> Iterator[np.ndarray]:
        mixdown = Mixdown(self.channels, self.rate)
        for block in self.raw_blocks():
            yield np.ascontiguousarray(block[:, self._channel - 1]) if self._channel else mixdown.process(block)

    def close(self) -> None:
        self._file.close()
        self._source.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def read_audio(path: Path, channel: int | None = None, most_seconds: int | None = None) -> tuple[np.ndarray, int]:
    """The whole file, with NaN and infinity silenced, and its rate."""
    with AudioFile(path, channel) as file:
        length = most_seconds and most_seconds * file.rate
        samples = np.concatenate([np.zeros(0, np.float32), *islice(file.blocks(), length and length // BLOCK + 1)])[
            :length
        ]
    return np.nan_to_num(samples, copy=False, nan=0, posinf=0, neginf=0), file.rate


def is_clipped(samples: np.ndarray) -> bool:
    """Three samples in a row at full scale."""
    top = (np.abs(samples) >= 0.999) & (np.abs(samples) <= 1.0)
    return bool((top[2:] & top[1:-1] & top[:-2]).any())
