"""Writes a stream's kit, and never over what someone else has written meanwhile."""

import itertools
import logging
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from livedetect.core.errors import UserError
from livedetect.dictionary import Dictionary
from livedetect.dictionary.file import VERSION, checksum, packed, version_of
from livedetect.files.atomic import keep_backup, make_folder, replacing, try_lock
from livedetect.saving.earlier_releases import mark_taken_in
from livedetect.saving.opening import Opened
from livedetect.saving.unsaved import folder_beside

LOCK_SECONDS = 5.0
log = logging.getLogger("livedetect")


def write_whole(path: Path, data: bytes, backup: bool = True) -> None:
    if not (path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data):
        make_folder(path.parent)
        if backup or not path.with_name(f"{path.name}.bak").exists():
            keep_backup(path)
        with replacing(path) as file:
            file.write(data)


def as_copy(dictionary: Dictionary) -> bytes:
    """It stands for nothing, so it is never read in place of another."""
    return packed(replace(dictionary, kit=replace(dictionary.kit, stands_for="")))


class KitFile:
    def __init__(self, start: Opened) -> None:
        self._start, self.path, self._checksum = start, start.path, start.checksum

    @property
    def has_changed(self) -> bool:
        """By another hand."""
        return checksum(self.path) not in (self._checksum, "")

    def write(self, dictionary: Dictionary, backup: bool = True) -> Path:
        """With `backup`, what the file held becomes its `.bak`."""
        start, deadline = self._start, time.monotonic() + LOCK_SECONDS
        lock = make_folder(folder_beside(start.path)) / "writing"
        while not (held := try_lock(lock)) and time.monotonic() < deadline:
            time.sleep(0.02)
        try:
            if self.has_changed:
                others = (start.path.with_stem(f"{start.path.stem}-{n}") for n in itertools.count(2))
                self.path = next(path for path in others if not path.exists())
            kit = replace(dictionary.kit, stands_for=start.stands_for * (self.path == start.path))
            write_whole(self.path, packed(replace(dictionary, kit=kit)), backup)
            self._checksum = checksum(self.path)
        finally:
            held.close() if held else None
        mark_taken_in(start.place)
        if self.path != start.path:
            log.warning(
                "Another program has changed %s meanwhile, so it was left alone. This kit is saved as %s.",
                *(start.path, self.path),
            )
        elif self.path != (copy := start.place.fallback) and self.path.resolve() != copy.resolve():
            with suppress(UserError, OSError):
                if copy.exists() and version_of(copy) < VERSION:
                    keep_backup(copy)
                make_folder(copy.parent)
                with replacing(copy) as file:
                    file.write(as_copy(dictionary))
        return self.path
