"""Where a stream's kit is read from and written to."""

import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from livedetect.dictionary.file import BUNDLED, BUNDLED_FOLDER


class Place(NamedTuple):
    name: str
    dictionary: Path | None  # the one that was named
    takes: Path  # for plain copies of them
    fallback: Path  # is written if the dictionary is not; otherwise a plain copy
    in_place: bool = True  # whether the dictionary may be written
    fresh: bool = False

    @property
    def counts(self) -> Path:
        return self.fallback.with_suffix(".counts.json")


def offered_dictionaries(folder: str) -> dict[str, Path]:
    """Return the dictionaries that a command can choose among, by name. No path that it sends is ever opened."""
    offered = {name: BUNDLED_FOLDER / f"{name}.ldict" for name in BUNDLED}
    with suppress(OSError):
        if folder:
            offered |= {unicodedata.normalize("NFC", path.stem): path for path in sorted(Path(folder).glob("*.ldict"))}
    return offered
