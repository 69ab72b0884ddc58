"""What was learned, its file, and editing it."""

import io
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path

from livedetect.core.errors import UserError
from livedetect.dictionary.contents import Contents
from livedetect.dictionary.file import BUNDLED, BUNDLED_FOLDER, locate, packed, read, unpack
from livedetect.dictionary.kit import Blob, Kit
from livedetect.files.atomic import replacing


class Dictionary(Contents):
    """Labels and what detects them. `labels`, `credits`, `load` and `save` are public; the rest may change."""

    @classmethod
    def load(cls, name_or_path: str | PathLike[str]) -> "Dictionary":
        """Open a file, or one of the bundled `piano`, `drums`, `office`, `instruments` and `common`."""
        path = locate(name_or_path)
        contents = read(path)
        if path.parent == BUNDLED_FOLDER:  # it is its own base, which a later release may improve
            contents = replace(contents, kit=Kit(base=path.stem, inherited=contents.labels))
        return cls(**vars(contents))

    def save(self, path: str | PathLike[str]) -> None:
        """Write it whole or not at all, with the examples that it was learned from."""
        data = packed(self)
        with replacing(Path(path)) as file:
            file.write(data)

    @classmethod
    def unpack(cls, blob: Blob, parts: Iterable[Blob] = ()) -> "Dictionary":
        """Open a dictionary that lies within a kit, as do its `parts`."""
        holders = {part.name: part.holder for part in parts}
        return cls(**vars(unpack(io.BytesIO(blob.read()), blob.name, lambda name: holders.get(name, Path()))))

    def as_base(self) -> Blob:
        return Blob.of(packed(replace(self, kit=Kit())), ".ldict")

    @classmethod
    def load_base(cls, base: Blob | str) -> "Dictionary | None":
        if isinstance(base, Blob):
            return cls.unpack(base)
        if base and base not in BUNDLED:
            raise UserError(f"It was adapted from '{base}', which this release does not have. Update livedetect.")
        return cls.load(BUNDLED_FOLDER / f"{base}.ldict") if base else None
