"""Decoding by FFmpeg, for what libsndfile cannot read or would cut short."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any

import av
import numpy as np

from livedetect.core.errors import UserError
from livedetect.files.wave_repair import UNKNOWN_SIZE

# These name other files or addresses, and FFmpeg would open them.
_REFERRING = frozenset(
    {"concat", "hls", "dash", "webm_dash_manifest", "imf", "sdp", "rtp", "rtsp", "sap", "image2", "mlv", "vobsub"}
    | {"lavfi", "avisynth", "vapoursynth"}
)
# For the others FFmpeg guesses the length, from the bit rate or from where the file stops.
_STATING_LENGTH = frozenset({"mov", "matroska", "flac", "wav", "aiff", "wv", "ape", "tta"})
SHORTEST_GAP, LONGEST_GAP = 0.05, 60.0  # seconds; a longer jump is a new clock, not lost sound
MOST_FAILURES = 1000  # in a row
_OGG_START = b"OggS\0\x02" + bytes(8)


@cache
def self_contained_formats() -> str:
    return ",".join(sorted(name for name in av.formats_available if name not in _REFERRING))


def open_container(source: Any, options: dict[str, str], **more: Any) -> Any:
    """Before PyAV 19, a tag that is not UTF-8 stops the opening unless it is told otherwise."""
    if int(av.__version__.partition(".")[0]) < 19:
        more["metadata_errors"] = "replace"
    return av.open(source, "r", container_options=options, **more)


def open_file(file: Any) -> "Decoder":
    try:
        return Decoder(_container(file), file)
    except (av.FFmpegError, OSError, EOFError):
        raise UserError("it is damaged or is not audio") from None


def _container(file: Any, start: int = 0) -> Any:
    """FFmpeg gets the open file, and no protocol to open anything else with."""
    options = {"protocol_whitelist": "none", "format_whitelist": self_contained_formats()}
    return open_container(file, options | {"skip_initial_bytes": str(start)})


def _next_link(file: Any, position: int) -> int | None:
    """Return where the next of a chain of Ogg streams begins, or None."""
    while True:
        file.seek(position)
        data = file.read(1 << 16)
        if len(data) <= len(_OGG_START):
            return None
        found = data.find(_OGG_START)
        if found >= 0:
            return position + found
        position += len(data) - len(_OGG_START)


class Decoder:
    """This decodes a container's first sound track, at the rate and with the channels that it starts with."""

    def __init__(self, container: Any, file: Any = None) -> None:
        self._container = container
        self._file = file
        self.failure: Exception | None = None
        self.lost_seconds = 0.0
        try:
            if not container.streams.audio:
                raise UserError("it has no sound track")
            # A phone's spatial audio comes in a codec that FFmpeg lacks, beside an ordinary track.
            self._stream = next((stream for stream in container.streams.audio if stream.codec_context), None)
            if self._stream is None:
                raise UserError("livedetect cannot decode its codec")
            self._frames = self._decoded()
            self._first = next(self._frames, None)
            if self._first is None:
                raise UserError("it is damaged or is not audio")
        except BaseException:
            container.close()
            raise
        self.rate: int = self._first.sample_rate
        self.channels: int = self._first.layout.nb_channels
        self.likely_seconds: float = (container.duration or 0) / av.time_base
        self.stated_seconds = self._stated_seconds()

    def _stated_seconds(self) -> float:
        """Return the length that the file states, or 0 where it does not say."""
        stream = self._stream
        name = self._container.format.name.partition(",")[0]
        assert stream
        if name not in _STATING_LENGTH:
            return 0
        if stream.duration:
            seconds = float(stream.duration * stream.time_base)
            stated_bytes = seconds * (stream.bit_rate or 0) / 8
            is_placeholder = name in ("wav", "aiff") and stated_bytes > UNKNOWN_SIZE
            return 0 if is_placeholder else seconds
        try:
            hours, minutes, rest = map(float, stream.metadata["DURATION"].split(":"))
        except (KeyError, ValueError):
            return self.likely_seconds if len(self._container.streams) == 1 else 0
        return 3600 * hours + 60 * minutes + rest - float((stream.start_time or 0) * stream.time_base)

    def _decoded(self) -> Iterator[Any]:
        """Yield frames, and pass over damaged packets. A failure to read ends the sound, and is kept in `failure`."""
        failures = position = 0
        while True:
            try:
                for packet in self._container.demux(self._stream):
                    position = max(position, packet.pos or 0)
                    try:
                        yield from packet.decode()
                        failures = 0
                    except av.FFmpegError:
                        failures += 1
                        if failures > MOST_FAILURES:
                            raise
                return
            except (av.FFmpegError, OSError, IndexError) as error:  # PyAV's IndexError: a stream that began midway
                position = self._follow_chain(position)
                if not position:
                    self.failure = error
                    return

    def _follow_chain(self, position: int) -> int:
        """FFmpeg stops where an Ogg changes its rate or channels. Returns where it was started again, or 0."""
        if self._container.format.name != "ogg" or not hasattr(self._file, "seek"):
            return 0
        with suppress(av.FFmpegError, OSError, EOFError, IndexError):
            if start := _next_link(self._file, position + 1):
                self._file.seek(0)
                self._container.close()
                self._container = _container(self._file, start)
                self._stream = self._container.streams.audio[0]
                return start
        return 0

    def blocks(self, fill_gaps: bool = True) -> Iterator[np.ndarray]:
        """Yield blocks (samples, channels) of any length. Silence stands in for what is lost, so later times hold."""
        frame = self._first
        last_layout = None
        converter = None
        due = None  # the time at which the next frame should begin
        while frame is not None:
            layout = frame.format.name, frame.layout.name, frame.sample_rate
            if layout != last_layout:
                yield from self._converted(converter, None)
                converter = av.AudioResampler("flt", rate=self.rate)
                last_layout = layout
                due = None
            time = due if frame.time is None else frame.time
            if fill_gaps and due is not None and time is not None and SHORTEST_GAP < time - due < LONGEST_GAP:
                self.lost_seconds += time - due
                yield np.zeros((round((time - due) * self.rate), self.channels), np.float32)
            due = None if time is None else time + frame.samples / frame.sample_rate
            frame.pts = None
            yield from self._converted(converter, frame)
            frame = next(self._frames, None)
        yield from self._converted(converter, None)

    def _converted(self, converter: Any, frame: Any) -> Iterator[np.ndarray]:
        """Yield a frame's samples as float32. A frame of None flushes the converter."""
        if converter is None:
            return
        for part in converter.resample(frame):
            count = part.layout.nb_channels
            block = np.frombuffer(part.planes[0], np.float32, part.samples * count).reshape(-1, count)
            yield block.copy() if count == self.channels else block.mean(1, keepdims=True).repeat(self.channels, 1)

    def close(self) -> None:
        self._container.close()
