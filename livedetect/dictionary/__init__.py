"""What was learned, its file, and editing it."""

from os import PathLike
from pathlib import Path

from livedetect.dictionary.contents import Contents
from livedetect.dictionary.file import locate, read, write


class Dictionary(Contents):
    """Labels and what detects them. `labels`, `credits`, `load` and `save` are public; the rest may change."""

    @classmethod
    def load(cls, name_or_path: str | PathLike[str]) -> "Dictionary":
        """Open a file, or one of the bundled `piano`, `drums`, `office` and `instruments`."""
        return cls(**vars(read(locate(name_or_path))))

    def save(self, path: str | PathLike[str]) -> None:
        """Write it whole or not at all."""
        write(self, Path(path))
