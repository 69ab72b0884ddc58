"""Writes a stream's kit and its copies, and never over what someone else has written."""

import io
import itertools
import logging
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from livedetect.core.errors import UserError
from livedetect.dictionary import Dictionary
from livedetect.dictionary.file import VERSION, checksum, packed, version_of
from livedetect.dictionary.values import values_of
from livedetect.files.atomic import keep_backup, make_folder, replacing, try_lock
from livedetect.kits.journal import WRITING_LOCK, folder_beside
from livedetect.kits.opening import COPY, Opened

LOCK_SECONDS = 5.0
log = logging.getLogger("livedetect")


class KitFile:
    """The file that Save writes. `checksums` are those that it may have, unless another program has changed it."""

    def __init__(self, start: Opened, path: Path, checksums: tuple[str, ...]) -> None:
        self.path = path
        self.checksums = checksums
        self._start = start

    @property
    def has_changed(self) -> bool:
        """Whether another program has written it."""
        return checksum(self.path) not in (*self.checksums, "")

    def write(self, dictionary: Dictionary, backup: bool, announce: Callable[[], None]) -> Path:
        """Write the kit. With `backup`, and the first time, what the file held becomes its `.bak`.

        `announce` is called just before, once `path` and `checksums` are what they will be.
        """
        start = self._start
        with self._locked():
            if self.has_changed:
                self.path = next(path for path in _names_like(start.path) if not path.exists())
            found = checksum(self.path)
            is_first = found == start.checksum
            if start.replaces_a_kit and is_first and found:
                other = next(path for path in _names_like(self.path) if not path.exists())
                _write_whole(other, self.path.read_bytes(), backup=True)
                log.warning("%s was another kit, which is kept as %s.", self.path, other)
            data = _standing_for(dictionary, start.stands_for if self.path == start.path else "")
            self.checksums = found, checksum(io.BytesIO(data))
            announce()
            _write_whole(self.path, data, backup or is_first)
        if start.when_written:
            start.when_written()
        if self.path != start.path:
            log.warning(
                "Another program has changed %s meanwhile, so it was left alone. This kit is saved as %s.",
                start.path,
                self.path,
            )
        elif self.path.resolve() != start.place.fallback.resolve():
            with suppress(UserError, OSError):
                self._write_spare(dictionary, start.place.fallback)
        return self.path

    def write_copy(self, dictionary: Dictionary, wanted: Path, backup: bool) -> Path:
        """Write a copy under a name that the user chose. If that is another kit's, it gets the next free one."""
        if wanted.resolve() == self.path.resolve():
            return self.path
        path = next(path for path in _names_like(wanted) if not path.exists() or self._is_our_copy(path))
        _write_whole(path, _standing_for(dictionary, self._seal(dictionary)), backup)
        if path != wanted:
            log.warning("%s is another kit, so it was left alone. The copy is saved as %s.", wanted, path)
        return path

    def _seal(self, dictionary: Dictionary) -> str:
        """Return a mark that a copy of this kit bears, and that no longer fits once the copy has been changed."""
        parts = [blob.name for blob in dictionary.kit.blobs()]
        content = self._start.place.name, dictionary.labels, parts, sorted(values_of(dictionary).items())
        return f"{COPY} {zlib.crc32(ascii(content).encode()):08x}"

    def _is_our_copy(self, path: Path) -> bool:
        with suppress(UserError):
            there = Dictionary.load(path)
            is_spare = path == self._start.place.fallback and there.kit.stands_for == COPY
            return is_spare or there.kit.stands_for == self._seal(there)
        return False

    def _write_spare(self, dictionary: Dictionary, path: Path) -> None:
        """Write the spare copy: over an earlier copy or Save of this kit, and never over another kit."""
        there = Dictionary.load(path).kit.stands_for if path.exists() else COPY
        if there != COPY:
            if version_of(path) == VERSION and not there.startswith(f"{self._start.place.name}:"):
                return
            keep_backup(path)
        make_folder(path.parent)
        with replacing(path) as file:
            file.write(_standing_for(dictionary, COPY))

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """Keep other daemons from writing the kit meanwhile. One that hangs is not waited for."""
        path = make_folder(folder_beside(self._start.path)) / WRITING_LOCK
        deadline = time.monotonic() + LOCK_SECONDS
        lock = try_lock(path)
        while not lock and time.monotonic() < deadline:
            time.sleep(0.02)
            lock = try_lock(path)
        try:
            yield
        finally:
            if lock:
                lock.close()


def _standing_for(dictionary: Dictionary, mark: str) -> bytes:
    return packed(replace(dictionary, kit=replace(dictionary.kit, stands_for=mark)))


def _names_like(path: Path) -> Iterator[Path]:
    yield path
    yield from (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))


def _write_whole(path: Path, data: bytes, backup: bool) -> None:
    if path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data:
        return
    make_folder(path.parent)
    if backup or not path.with_name(f"{path.name}.bak").exists():
        keep_backup(path)
    with replacing(path) as file:
        file.write(data)
