"""Audio files, as mono float32."""

import logging
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import soundfile

from livedetect.core.errors import UserError
from livedetect.core.limits import check_rate, check_reference
from livedetect.files.audiomoth import expanded, is_audiomoth
from livedetect.files.mixdown import Mixdown
from livedetect.files.pipes import Pipe
from livedetect.files.stated_length import after_tag, caf_excess, mp3_seconds, sndfile_frames
from livedetect.files.wave_repair import repaired

if TYPE_CHECKING:
    from livedetect.files.ffmpeg import Decoder

AUDIO_SUFFIXES = frozenset(
    {".wav", ".wave", ".bwf", ".rf64", ".bw64", ".w64", ".flac", ".aif", ".aiff", ".aifc", ".caf", ".au", ".snd"}
    | {".mp3", ".mp2", ".ogg", ".oga", ".opus", ".spx", ".m4a", ".m4b", ".m4r", ".aac", ".wma", ".amr", ".3ga"}
    | {".wv", ".ape", ".tta", ".tak", ".mpc", ".dsf", ".ac3", ".eac3", ".dts", ".mka", ".weba", ".voc", ".qta"}
    | {".mp4", ".m4v", ".mov", ".3gp", ".3g2", ".webm", ".mkv", ".avi", ".wmv", ".asf", ".flv", ".ogv", ".mxf"}
    | {".mpg", ".mpeg", ".ts", ".mts", ".m2ts", ".vob"}
)
STANDARD_INPUT = Path("-")
BLOCK = 1 << 15
PADDING_SECONDS = 0.15  # what a codec's delay and padding may take from a stated length
log = logging.getLogger("livedetect")


def is_pipe(path: Path) -> bool:
    """Tell whether a path is a pipe, which can be read only once."""
    return path == STANDARD_INPUT or path.is_fifo()


class AudioFile:
    """This reads a file block by block, so length costs no memory. `channel` counts from 1; None mixes them.

    The channels of `reference` carry what was sent to the loudspeakers, and those of `bleed` are other players'
    microphones. Both are left out of the mix.

    `length` is in samples, and for some formats only a guess. `warn` is told if sound turns out to be missing.
    """

    def __init__(
        self,
        path: Path,
        channel: int | None = None,
        warn: Callable[[str], None] = log.warning,
        reference: Sequence[int] = (),
        bleed: Sequence[int] = (),
    ) -> None:
        check_reference(channel, reference)
        self.path = path
        self.reference = reference
        self.bleed = bleed
        self._channel = channel
        self._warn = warn
        self._name = "standard input" if path == STANDARD_INPUT else str(path)
        self._file: soundfile.SoundFile | None = None
        self._decoder: Decoder | None = None
        self._pipe: Pipe | None = None
        if re.match(r"(rtsp|http)s?:[/\\]", str(path), re.IGNORECASE):
            raise UserError("An address is not a file. Download it first, or listen to it with: run --input ADDRESS")
        if path == STANDARD_INPUT and os.isatty(0):
            raise UserError("'-' is standard input, which is the keyboard here. Pipe audio in, or name a file.")
        with ExitStack() as self._opened:
            try:
                self._open()
            except OSError as error:
                raise UserError(
                    f"Cannot read {self._name}: {error.strerror}. Check its name and permissions."
                ) from None
            try:
                check_rate(self.rate)
                last = max([channel or 0, *reference, *bleed])
                if last > self.channels:
                    raise UserError(f"There is no channel {last}. Choose from 1 to {self.channels}.")
                if len(reference) + len(bleed) == self.channels:
                    flags = " or ".join(
                        flag for flag, given in (("--reference", reference), ("--bleed", bleed)) if given
                    )
                    raise UserError(f"Every channel is in {flags}. Leave the microphone's out of it.")
            except UserError as error:
                raise UserError(f"{self._name}: {error}") from None
            self._opened = self._opened.pop_all()

    @property
    def is_plain(self) -> bool:
        """A plain file holds samples as they are, and nothing else of size."""
        return self._file is not None

    def _open(self) -> None:
        self._source = self._opened.enter_context(repaired(os.dup(0) if self.path == STANDARD_INPUT else self.path))
        source: Any = self._source
        excess = 0.0
        if not source.seekable():
            source = self._pipe = Pipe(source)
            head = source.head[:64]
            self._is_triggered = is_audiomoth(self._name, source.head[:512])
            if source.needs_seeking:
                source = self._opened.enter_context(source.spooled())
        else:
            self._is_triggered = is_audiomoth(self._name, source.read(512))
            source.seek(0)
            head = after_tag(source)
            excess = caf_excess(source) if head[:4] == b"caff" else 0
            if file := self._open_sndfile(head):
                self._file = file
                self.rate = file.samplerate
                self.channels = file.channels
                self.length = file.frames
                self._stated = sndfile_frames(file.frames, file.extra_info) / self.rate
                return
        decoder = self._open_ffmpeg(source)
        self.rate = decoder.rate
        self.channels = decoder.channels
        self.length = round(decoder.likely_seconds * self.rate)
        # Each of these is 0 where the file does not say.
        self._stated = decoder.stated_seconds or mp3_seconds(head) or excess * decoder.likely_seconds

    def _open_sndfile(self, head: bytes) -> soundfile.SoundFile | None:
        """Open the file with libsndfile, or return None. It would stop early in some MP3, Ogg and streamed FLAC."""
        if head[:1] in (b"\xff", b"\0") or head[:4] == b"OggS":
            return None
        # By its name, a file is read without the interpreter's lock.
        plain = head[:4] in (b"RIFF", b"FORM", b"fLaC") and not self._source.patches and self.path != STANDARD_INPUT
        name = str(self.path) if sys.platform == "win32" else os.fsencode(self.path)
        try:
            file = self._opened.enter_context(soundfile.SoundFile(name if plain else self._source))
        except (soundfile.SoundFileError, TypeError):  # it takes a name in .raw for a request that lacks its rate
            return None
        return None if file.subtype.startswith("MPEG") or not 0 <= file.frames < 2**62 else file

    def _open_ffmpeg(self, source: Any) -> "Decoder":
        from livedetect.files.ffmpeg import open_file

        if source is self._source:
            source.seek(0)
        try:
            self._decoder = open_file(source)
        except UserError as error:
            self._check_interrupt()
            raise UserError(
                f"Cannot read {self._name}: {error}. If it plays elsewhere, export it from there as WAV or FLAC."
            ) from None
        self._opened.callback(self._decoder.close)
        return self._decoder

    def _check_interrupt(self) -> None:
        if self._pipe and self._pipe.interrupted:
            raise KeyboardInterrupt

    def _decoded(self, size: int) -> Iterator[np.ndarray]:
        skip = 0  # samples that libsndfile has given already, if FFmpeg must take over
        low_bits = self._source.low_bits
        if self._file is not None:
            try:
                while True:
                    block = self._file.read(size, "int32" if low_bits else "float32", always_2d=True)
                    if not len(block):
                        return
                    skip += len(block)
                    if low_bits:
                        block = (block << 8).astype(np.float32) / np.float32(2**31)
                    yield block
            except soundfile.SoundFileError:  # FFmpeg reads on past damage
                self._open_ffmpeg(self._source)
        assert self._decoder
        for block in self._decoder.blocks():
            yield block[skip:]
            skip = max(0, skip - len(block))
        self._check_interrupt()

    def raw_blocks(self, size: int = BLOCK) -> Iterator[np.ndarray]:
        """Return blocks of shape (samples, channels). All but the last have `size` samples."""
        blocks = self._checked(self._decoded(size))
        if self._is_triggered and self.channels == 1:
            blocks = expanded(blocks)
        return _regrouped(blocks, size)

    def _checked(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Pass the blocks on, and warn at their end if sound was missing."""
        count = 0
        for block in blocks:
            count += len(block)
            yield block
        seconds = count / self.rate
        decoder = self._decoder
        if seconds < self._stated - (PADDING_SECONDS if decoder else 0.005):
            self._warn(
                f"{self._name} ends after {seconds:.2f} s, but should last {self._stated:.2f} s. "
                "What is there was read; copy or export it again for the rest."
            )
        elif decoder and decoder.failure and not self._stated:
            self._warn(f"{self._name} is damaged, and could be read only to {seconds:.2f} s. Copy or export it again.")
        if decoder and decoder.lost_seconds:
            self._warn(f"{self._name} has gaps or damage: {decoder.lost_seconds:.2f} s of it were read as silence.")

    def blocks(self) -> Iterator[np.ndarray]:
        return (samples for samples, _ in self.blocks_with_reference())

    def blocks_with_reference(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield each mono block with its reference and then the bleed, as (channels, samples)."""
        others = [*self.reference, *self.bleed]
        mixdown = Mixdown(self.channels, self.rate, lambda text: self._warn(f"{self._name}: {text}"), others)
        for block in self.raw_blocks():
            samples = np.ascontiguousarray(block[:, self._channel - 1]) if self._channel else mixdown.process(block)
            yield samples, block.T[[channel - 1 for channel in others]]

    def close(self) -> None:
        self._opened.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _regrouped(blocks: Iterable[np.ndarray], size: int) -> Iterator[np.ndarray]:
    held: list[np.ndarray] = []
    count = 0
    for block in blocks:
        held.append(block)
        count += len(block)
        if count >= size:
            joined = np.concatenate(held) if len(held) > 1 else block
            whole = count - count % size
            count -= whole
            yield from (joined[start : start + size] for start in range(0, whole, size))
            held = [joined[whole:]] if count else []
    if count:
        yield np.concatenate(held)


def read_audio(
    path: Path, channel: int | None = None, most_seconds: int | None = None, warn: Callable[[str], None] = log.warning
) -> tuple[np.ndarray, int]:
    """Return a file's samples, with NaN and infinity silenced, and its rate."""
    with AudioFile(path, channel, warn) as file:
        blocks = file.blocks()
        length = None
        if most_seconds is not None:
            length = most_seconds * file.rate
            blocks = islice(blocks, length // BLOCK + 1)
        samples = np.concatenate([np.zeros(0, np.float32), *blocks])[:length]
    return np.nan_to_num(samples, copy=False, nan=0, posinf=0, neginf=0), file.rate


def is_clipped(samples: np.ndarray) -> bool:
    """Tell whether three samples in a row are at full scale."""
    top = (np.abs(samples) >= 0.999) & (np.abs(samples) <= 1.0)
    return bool((top[2:] & top[1:-1] & top[:-2]).any())
