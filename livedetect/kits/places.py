"""Where a stream's kit is read from and written to."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from livedetect.core.labels import spell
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
    """A command can only choose among these, so no path that it sends is ever opened."""
    own = {}
    with suppress(OSError):
        own = {spell(path.stem): path for path in sorted(Path(folder).glob("*.ldict"))} if folder else {}
    return {name: BUNDLED_FOLDER / f"{name}.ldict" for name in BUNDLED} | own
