"""The process that writes a recording: the input as a .wav, and its events as a .mid and a .tsv of the same name."""

import csv
import heapq
import io
import itertools
import os
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import numpy as np

from livedetect.core.events import Event
from livedetect.core.labels import midi_velocity
from livedetect.dictionary.key_table import Key, KeyTable
from livedetect.files.event_writer import COLUMNS, table_row
from livedetect.files.growing import TICKS_A_SECOND, GrowingFile, GrowingMidi, GrowingWave
from livedetect.ipc.helper import Parent
from livedetect.ipc.messages import Captured, Labels, Offset, Onset
from livedetect.outputs.midi_voice import NOTE_OFF, NOTE_ON

ORDER_SECONDS = 1.0  # for which MIDI is held, since events are not decided in the order of their times
SYNC_SECONDS = 5.0  # at most so much is lost with the power
LONGEST_GAP = 60.0  # seconds of lost audio that become silence. After more, a new recording begins


def _free_name(folder: Path) -> str:
    moment = time.strftime("%Y-%m-%d %H.%M.%S")
    names = itertools.chain([moment], (f"{moment} {number}" for number in itertools.count(2)))
    return next(name for name in names if not any(folder.glob(f"{name}.*")))


def _line(cells: Sequence[str]) -> bytes:
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerow(cells)
    return text.getvalue().encode(errors="backslashreplace")


class RecordingFiles:
    """One recording's three files. Its times count from its first audio."""

    def __init__(self, folder: Path, first: Captured, has_streams: bool) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        name = _free_name(folder)
        self._start = first.time
        self._rate = first.rate
        self._has_streams = has_streams
        with ExitStack() as stack:
            self._wave = stack.enter_context(
                closing(GrowingWave(folder / f"{name}.wav", first.rate, len(first.samples)))
            )
            self._midi = stack.enter_context(closing(GrowingMidi(folder / f"{name}.mid")))
            head = _line([*COLUMNS, "stream"] if has_streams else COLUMNS)
            self._table = stack.enter_context(closing(GrowingFile(folder / f"{name}.tsv", lambda size: head)))
            self._closing = stack.pop_all()
        self._sounding: dict[tuple[str, str], tuple[Onset, Key | None]] = {}
        self._held: list[tuple[float, bytes]] = []  # a heap of MIDI messages, in which a note's end sorts first
        self._synced = 0.0

    @property
    def _seconds(self) -> float:
        return self._wave.frames / self._rate

    def goes_on_with(self, audio: Captured) -> bool:
        return audio.rate == self._rate and -0.001 < audio.time - self._start - self._seconds < LONGEST_GAP

    def add_audio(self, audio: Captured) -> None:
        lost = round((audio.time - self._start) * self._rate) - self._wave.frames
        if lost > 0:
            self._wave.add(np.zeros((len(audio.samples), lost), np.float32))
        self._wave.add(audio.samples)
        self._write_midi(self._seconds - ORDER_SECONDS)
        if self._seconds > self._synced + SYNC_SECONDS:
            self._synced = self._seconds
            for file in (self._wave, self._midi, self._table):
                os.fsync(file.fileno())

    def begin_event(self, onset: Onset, key: Key | None) -> None:
        event = onset.event
        if event.onset < self._start:
            return
        self._sounding[onset.stream, event.label] = onset, key
        if key:
            message = bytes([NOTE_ON | key.channel, key.note, midi_velocity(event.velocity)])
            heapq.heappush(self._held, (event.onset - self._start, message))

    def end_event(self, stream: str, label: str, end: float) -> None:
        if (stream, label) not in self._sounding:
            return
        onset, key = self._sounding.pop((stream, label))
        began = onset.event.onset - self._start
        end = max(end - self._start, began)
        if key:
            message = bytes([NOTE_OFF | key.channel, key.note, 0])
            heapq.heappush(self._held, (max(end, began + 1 / TICKS_A_SECOND), message))
        event = Event(began, end, label, onset.event.velocity, onset.event.emitted - self._start)
        self._table.append(_line([*table_row(event), stream] if self._has_streams else table_row(event)))

    def _write_midi(self, until: float) -> None:
        while self._held and self._held[0][0] <= until:
            self._midi.add(*heapq.heappop(self._held))

    def close(self) -> None:
        with self._closing:
            for stream, label in list(self._sounding):
                self.end_event(stream, label, self._start + self._seconds)
            self._write_midi(np.inf)


class RecordingWriter:
    """Writes the daemon's messages. An input that comes back at another rate begins another recording."""

    def __init__(self, folder: Path, labels: Sequence[Labels]) -> None:
        self._folder = folder
        self._has_streams = len(labels) > 1
        self._keys = KeyTable([each.stream for each in labels])
        self._files: RecordingFiles | None = None
        for each in labels:
            self._keys.update(each)

    def write(self, message: Captured | Onset | Offset | Labels) -> None:
        if isinstance(message, Labels):
            self._keys.update(message)
        elif isinstance(message, Captured):
            if not self._files or not self._files.goes_on_with(message):
                self.close()
                self._files = RecordingFiles(self._folder, message, self._has_streams)
            self._files.add_audio(message)
        elif self._files and isinstance(message, Onset):
            self._files.begin_event(message, self._keys.keys.get((message.stream, message.event.label)))
        elif self._files:
            self._files.end_event(message.stream, message.event.label, message.event.end)

    def close(self) -> None:
        files = self._files
        self._files = None
        if files:
            files.close()


def main() -> None:
    """Write until the daemon closes the pipe, or dies. If the disk fails, send the reason and write no more."""
    parent = Parent()
    messages = parent.messages()
    writer = RecordingWriter(*next(messages))
    try:
        for message in messages:
            writer.write(message)
        writer.close()
    except OSError as error:
        with suppress(OSError):
            writer.close()
        parent.send(error.strerror or str(error))
        for _ in messages:  # so that the daemon's end of the pipe does not fail as well
            pass
    os._exit(0)


if __name__ == "__main__":
    main()
