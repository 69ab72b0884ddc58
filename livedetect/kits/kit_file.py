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
from livedetect.kits.earlier_releases import mark_taken_in
from livedetect.kits.opening import COPY, Opened
from livedetect.kits.unsaved import folder_beside

LOCK_SECONDS = 5.0
log = logging.getLogger("livedetect")


def write_whole(path: Path, data: bytes, backup: bool = True) -> None:
    if not (path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data):
        make_folder(path.parent)
        if backup or not path.with_name(f"{path.name}.bak").exists():
            keep_backup(path)
        with replacing(path) as file:
            file.write(data)


def as_copy(dictionary: Dictionary, stands_for: str = "") -> bytes:
    """It is never read in place of another."""
    return packed(replace(dictionary, kit=replace(dictionary.kit, stands_for=stands_for)))


def _free_name(path: Path) -> Path:
    return next(other for n in itertools.count(2) if not (other := path.with_stem(f"{path.stem}-{n}")).exists())


class KitFile:
    def __init__(self, start: Opened) -> None:
        self._start, self.path, self._checksum, self.is_written = start, start.path, start.checksum, False

    @property
    def has_changed(self) -> bool:
        """By another hand."""
        return checksum(self.path) not in (self._checksum, "")

    def write(self, dictionary: Dictionary, backup: bool = True) -> Path:
        """With `backup`, and the first time, what the file held becomes its `.bak`."""
        start, deadline = self._start, time.monotonic() + LOCK_SECONDS
        lock = make_folder(folder_beside(start.path)) / "writing"
        while not (held := try_lock(lock)) and time.monotonic() < deadline:
            time.sleep(0.02)
        try:
            if self.has_changed:
                self.path = _free_name(start.path)
            elif start.replaces_a_kit and not self.is_written and self.path.exists():
                write_whole(other := _free_name(self.path), self.path.read_bytes())
                log.warning("%s was another kit, which is kept as %s.", self.path, other)
            kit = replace(dictionary.kit, stands_for=start.stands_for * (self.path == start.path))
            write_whole(self.path, packed(replace(dictionary, kit=kit)), backup or not self.is_written)
            self._checksum, self.is_written = checksum(self.path), True
        finally:
            held.close() if held else None
        mark_taken_in(start.place)
        if self.path != start.path:
            log.warning(
                "Another program has changed %s meanwhile, so it was left alone. This kit is saved as %s.",
                *(start.path, self.path),
            )
        elif self.path.resolve() != start.place.fallback.resolve():
            with suppress(UserError, OSError):
                self._copy(dictionary, start.place.fallback)
        return self.path

    def _copy(self, dictionary: Dictionary, path: Path) -> None:
        """Over an earlier copy or Save of this kit, and never over another kit."""
        there = Dictionary.load(path).kit.stands_for if path.exists() else COPY
        if there != COPY:
            if version_of(path) == VERSION and not there.startswith(f"{self._start.place.name}:"):
                return
            keep_backup(path)
        make_folder(path.parent)
        with replacing(path) as file:
            file.write(as_copy(dictionary, COPY))
