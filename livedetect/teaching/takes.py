"""The takes, kept as an ordinary folder of examples. None is ever deleted."""

import shutil
import time
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
import soundfile

from livedetect.core.errors import UserError
from livedetect.files.atomic import make_folder, replacing
from livedetect.files.audio import is_clipped, read_audio
from livedetect.files.names import name_for

LONGEST_SECONDS = 120
LEAD_SECONDS, FADE_SECONDS = 0.08, 0.01  # before a sound, where a take is cut
REMOVED = ".removed"


class OpenTake:
    """Written as it is heard, so that a crash loses none of it."""

    def __init__(self, folder: Path, label: str) -> None:
        self.label, self.clipped, self.rate = label, False, 0
        own = make_folder(folder / name_for(label))
        self.path = next(path for n in range(1, 100000) if not (path := own / f"{n:03}.wav").exists())
        self._pieces: list[np.ndarray] = []
        self._file: soundfile.SoundFile | None = None

    @property
    def seconds(self) -> float:
        return sum(map(len, self._pieces)) / max(self.rate, 1)

    def add(self, samples: np.ndarray, rate: int) -> None:
        if self.rate not in (0, rate):
            raise UserError("The sample rate changed during the take.")
        try:
            if self._file is None:
                self._file, self.rate = soundfile.SoundFile(self.path, "x", rate, 1, "PCM_24"), rate
            self._file.write(samples.clip(-1, 1))
        except (soundfile.SoundFileError, AssertionError) as error:  # soundfile asserts that all was written
            raise UserError(f"Cannot write {self.path} ({error}). Is the disk full?") from None
        self._pieces.append(samples)
        self.clipped |= is_clipped(samples.clip(-1, 1))

    @property
    def samples(self) -> np.ndarray:
        return np.concatenate([np.zeros(0, np.float32), *self._pieces])

    def close(self) -> None:
        if self._file is not None:
            self._file.close()


def set_aside(path: Path, folder: Path) -> Path:
    """Moves a take, or a label's folder, to where `learn` does not look. Returns that place."""
    return path.rename(_place_aside(path, folder))


def _place_aside(path: Path, folder: Path) -> Path:
    target = folder / REMOVED / str(time.time_ns()) / path.relative_to(folder)
    make_folder(target.parent)
    return target


def cut_out(path: Path, folder: Path, spans: Sequence[tuple[int, int]], unwanted: Collection[int]) -> Path:
    """Leaves the take without the sounds of these indices, so that `learn` agrees. Returns where the whole one is."""
    if len(unwanted) == len(spans):
        return set_aside(path, folder)
    (samples, rate), whole = read_audio(path), _place_aside(path, folder)
    starts = [start for start, _ in spans]
    leads = np.minimum(LEAD_SECONDS * rate, np.diff(starts, prepend=-starts[0]) / 4).astype(int)
    bounds, gains = [*(starts - leads), len(samples)], np.ones(len(samples), np.float32)
    fade, kept = np.linspace(0, 1, round(FADE_SECONDS * rate)), np.ones(len(samples), bool)
    for index in unwanted:
        kept[bounds[index] : bounds[index + 1]] = False
        before, after = gains[: bounds[index]][::-1][: len(fade)], gains[bounds[index + 1] :][: len(fade)]
        before *= fade[: len(before)]
        after *= fade[: len(after)]
    shutil.copy2(path, whole)
    kind = soundfile.info(path)
    with replacing(path) as file:
        soundfile.write(file, (samples * gains)[kept], rate, kind.subtype, format=kind.format)
    return whole


def bring_back(path: Path, original: Path) -> None:
    for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
        if file.is_file():
            target = original / file.relative_to(path)
            make_folder(target.parent)
            file.rename(target.with_stem(f"{target.stem}-{time.time_ns()}") if target.exists() else target)
