"""Examples as a kit stores them, without loss: into it, out of it, and cut."""

import io
import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile

from livedetect.core.errors import UserError
from livedetect.dictionary.kit import CORRECTION, PLAYING, Blob, StoredExample
from livedetect.files.atomic import make_folder, replacing
from livedetect.files.audio import AudioFile, read_audio
from livedetect.files.event_writer import event_writer
from livedetect.files.names import name_for

PACKED = frozenset({".flac", ".mp3", ".ogg", ".oga", ".opus", ".m4a", ".aac", ".wv"})
"""A file of such a kind is kept as it is."""
HIDDEN_FOLDERS = {CORRECTION: ".corrections", PLAYING: ".playing"}  # where `learn` does not look
FLAC_CHANNELS = 8  # at most
FLAC_RATE = 655350  # at most
FADE_SECONDS = 0.01


def encoded(samples: np.ndarray, rate: int) -> Blob:
    """Encode samples as FLAC of 24 bits, or of 16 if that loses nothing."""
    whole = np.round(np.nan_to_num(samples) * 2.0**23).clip(-(2**23), 2**23 - 1).astype(np.int32) << 8
    buffer = io.BytesIO()
    form = "FLAC" if rate <= FLAC_RATE else "WAV"
    soundfile.write(buffer, whole, rate, "PCM_24" if (whole & 0xFFFF).any() else "PCM_16", format=form)
    return Blob.of(buffer.getvalue(), f".{form.lower()}")


def blob_of(path: Path) -> Blob:
    """Return a file's audio as a kit keeps it, which is as FLAC unless it is packed already.

    Floats that FLAC would round stay as they are. Of a video, and of rarer codecs, the decoded sound is kept.
    """
    suffix = path.suffix.lower()
    if suffix not in PACKED:
        with AudioFile(path, warn=lambda text: None) as file:
            samples = np.concatenate(list(file.raw_blocks()))
        is_whole = np.abs(samples).max() <= 1 and not np.any(samples * 2**23 % 1)
        if file.channels <= FLAC_CHANNELS and (is_whole or not file.is_plain):
            return encoded(samples, file.rate)
    is_plain_suffix = suffix[1:].isalnum() and suffix.isascii() and len(suffix) < 7
    return Blob.of(path.read_bytes(), suffix if is_plain_suffix else ".bin")


def read_blob(
    blob: Blob, most_seconds: int | None = None, warn: Callable[[str], None] = lambda text: None
) -> tuple[np.ndarray, int]:
    """Decode stored audio, as `read_audio` does a file. What `encoded` made needs no disk, which may be full."""
    data = blob.read()
    try:
        with soundfile.SoundFile(io.BytesIO(data)) as file:
            if file.format == "FLAC" and file.channels == 1 and 0 < file.frames < 1000 * len(data):
                return file.read(most_seconds * file.samplerate if most_seconds else -1, "float32"), file.samplerate
    except soundfile.SoundFileError:
        pass
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, Path(blob.name).name)
        path.write_bytes(data)
        return read_audio(path, most_seconds=most_seconds, warn=warn)


def without_spans(example: StoredExample, spans: Sequence[tuple[int, int]]) -> StoredExample:
    """Return an example without these stretches of samples, and the events that begin in them."""
    samples, rate = read_blob(example.audio)
    kept = np.ones(len(samples), bool)
    fade = np.linspace(0, 1, round(FADE_SECONDS * rate), dtype=np.float32)
    for start, end in spans:
        kept[start:end] = False
        for side in (samples[:start][::-1][: len(fade)], samples[end:][: len(fade)]):
            side *= fade[: len(side)]
    places = [min(max(round(event.onset * rate), 0), len(kept) - 1) for event in example.events]
    lost = np.cumsum(~kept)[places] / rate
    events = [
        replace(event, onset=event.onset - shift, offset=event.end - shift)
        for event, place, shift in zip(example.events, places, lost.tolist(), strict=True)
        if kept[place]
    ]
    return replace(example, audio=encoded(samples[kept], rate), events=tuple(events))


def folder_of(kind: str, label: str) -> Path:
    """Return where an example of this kind and label lies in a folder of examples."""
    return Path(HIDDEN_FOLDERS.get(kind, ""), name_for(label))


def export(examples: Iterable[StoredExample], folder: Path) -> int:
    """Write examples to a folder that `learn` reads, and count them. No file is replaced, and none doubled."""
    count = 0
    for example in examples:
        count += 1
        place = make_folder(folder / folder_of(example.kind, example.label))
        suffix = Path(example.audio.name).suffix
        data = example.audio.read()
        if any(path.stat().st_size == len(data) and path.read_bytes() == data for path in place.glob(f"*{suffix}")):
            continue
        taken = {path.stem for path in place.iterdir()}
        pattern = "recording-{}" if example.events else "{:03}"
        stems = (pattern.format(number) for number in range(1, len(taken) + 2))
        path = place / next(stem + suffix for stem in stems if stem not in taken)
        with replacing(path) as file:
            file.write(data)
        if example.events:
            with event_writer(path.with_suffix(".tsv"), {}, False) as write:
                for event in example.events:
                    write(event, path)
    if not count:
        raise UserError("It holds no examples: it is bundled, or from an earlier release, or was written without them.")
    return count
