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
from livedetect.spectrum.echo import Stage, canceller_for

REST = "_rest"
MOST_WAV_SAMPLES = 900_000_000  # a plain WAV ends at 4 GB


def file_names(labels: Sequence[str]) -> list[str]:
    """One for each label, then the rest's. They differ also where the file system ignores case."""
    names = {REST: REST}
    for label in labels:
        name = name_for(label)
        while name.casefold() in names:
            name += "_"
        names[name.casefold()] = name
    return [f"{name}.wav" for name in (*names.values(), REST)][1:]


def _parts(file: AudioFile, channels: int, canceller: Stage, separator: Separator) -> Iterator[np.ndarray]:
    """With the separator's delay still in them."""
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
) -> None:
    """The files hold floats, since a part may peak higher than the whole."""
    targets = [folder / name for name in file_names(dictionary.labels)]
    with AudioFile(path, channel, reference=reference) as file, ExitStack() as stack:
        if any(target.exists() and target.samefile(path) for target in targets):
            raise UserError(f"A part would replace {path}. Choose another folder.")
        make_folder(folder)
        engine, channels = Engine(dictionary, file.rate, settings), 1 if channel or reference else file.channels
        form = "WAV" if 0 < file.length * channels < MOST_WAV_SAMPLES else "RF64"
        writers = [
            stack.enter_context(
                soundfile.SoundFile(
                    stack.enter_context(replacing(target)), "w", file.rate, channels, "FLOAT", format=form
                )
            )
            for target in targets
        ]
        separator, canceller = Separator(engine, channels), canceller_for(file.rate, len(reference))
        early = separator.delay
        for parts in _parts(file, channels, canceller, separator):
            for writer, part in zip(writers, parts, strict=True):
                writer.write(part[:, early:].T)
            early = max(0, early - parts.shape[2])
            progress("separating", min(1, engine.time * file.rate / max(file.length, 1)))
    for warning in (engine.warnings | canceller.warnings).values():
        logging.getLogger("livedetect").warning("%s: %s", path, warning)
