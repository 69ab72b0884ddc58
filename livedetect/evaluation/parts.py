"""The separator, fed from a file and writing files."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import soundfile

from livedetect.core.errors import UserError
from livedetect.core.settings import Settings
from livedetect.dictionary import Dictionary
from livedetect.engine.engine import Engine
from livedetect.engine.separator import Separator
from livedetect.files.atomic import make_folder, replacing
from livedetect.files.audio import AudioFile
from livedetect.files.mixdown import Mixdown
from livedetect.files.names import name_for
from livedetect.spectrum.bleed import check_bleed, stage_for
from livedetect.spectrum.echo import Stage

REST = "_rest"
MOST_WAV_SAMPLES = 900_000_000  # a plain WAV ends at 4 GB


def file_names(labels: Sequence[str]) -> list[str]:
    """Return a file name for each label, then one for the rest. They differ also where a file system ignores case."""
    names = []
    taken = {REST}
    for label in labels:
        name = name_for(label)
        while name.casefold() in taken:
            name += "_"
        taken.add(name.casefold())
        names.append(name)
    return [f"{name}.wav" for name in (*names, REST)]


def _parts(file: AudioFile, channels: int, canceller: Stage, separator: Separator) -> Iterator[np.ndarray]:
    """Yield the parts of each block of a file, with the separator's delay still in them."""
    if channels == 1:
        yield from (separator.process(canceller.process(*both)) for both in file.blocks_with_reference())
    else:
        mixdown = Mixdown(channels, file.rate)
        yield from (separator.process(mixdown.process(block), block.T) for block in file.raw_blocks())
    silence = np.zeros((channels, separator.delay), np.float32)
    yield separator.process(silence[0], silence)


def write_parts(
    dictionary: Dictionary,
    settings: Settings,
    path: Path,
    channel: int | None,
    folder: Path,
    progress: Callable[[str, float], None],
    reference: Sequence[int] = (),
    bleed: Sequence[int] = (),
) -> None:
    """Write a recording's part for each label, and the rest. They hold floats, as a part may peak above the whole."""
    check_bleed(channel, reference, bleed)
    targets = [folder / name for name in file_names(dictionary.labels)]
    with AudioFile(path, channel, reference=reference, bleed=bleed) as file, ExitStack() as stack:
        if any(target.exists() and target.samefile(path) for target in targets):
            raise UserError(f"A part would replace {path}. Choose another folder.")
        make_folder(folder)
        engine = Engine(dictionary, file.rate, settings)
        channels = 1 if channel or reference or bleed else file.channels
        form = "WAV" if 0 < file.length * channels < MOST_WAV_SAMPLES else "RF64"
        writers = []
        for target in targets:
            output = stack.enter_context(replacing(target))
            writer = soundfile.SoundFile(output, "w", file.rate, channels, "FLOAT", format=form)
            writers.append(stack.enter_context(writer))
        separator = Separator(engine, channels)
        canceller = stage_for(file.rate, len(reference), len(bleed))
        early = separator.delay  # samples that are still to be left out
        for parts in _parts(file, channels, canceller, separator):
            for writer, part in zip(writers, parts, strict=True):
                writer.write(part[:, early:].T)
            early = max(0, early - parts.shape[2])
            progress("separating", min(1, engine.time * file.rate / max(file.length, 1)))
    for warning in (engine.warnings | canceller.warnings).values():
        logging.getLogger("livedetect").warning("%s: %s", path, warning)
