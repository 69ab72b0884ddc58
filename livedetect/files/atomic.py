"""Writing a file whole or not at all."""

import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from livedetect.core.errors import UserError


def check_writable(path: Path) -> None:
    """Fail before the long work whose result would have nowhere to go."""
    if path.is_dir():
        raise UserError(f"Cannot write {path}: it is a folder. Name a file.")
    if not path.parent.is_dir():
        raise UserError(f"Cannot write {path}: there is no folder {path.parent}. Create it first.")
    if not os.access(path if _is_device(path) else path.parent, os.W_OK):
        raise UserError(f"Cannot write {path}: permission denied. Choose another folder.")


def make_folder(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UserError(f"Cannot make the folder {folder}: {error.strerror}. Choose another place.") from None
    return folder


def keep_backup(path: Path) -> None:
    """Copy a file to .bak. Call this before replacing a file that the user has not named as the output."""
    if path.is_file():
        with replacing(path.with_name(f"{path.name}.bak")) as backup:
            backup.write(path.read_bytes())


def _is_device(path: Path) -> bool:
    return path.exists() and not path.is_file()


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield a file that takes the place of `path` once it is complete and on the disk."""
    check_writable(path)
    target = path.resolve()
    partial = target.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        if _is_device(path):  # a pipe or /dev/null must stay what it is
            with path.open("wb") as file:
                yield file
            return
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
        with suppress(OSError):  # or a power cut could bring the old name back. Windows has no such call
            folder = os.open(target.parent, os.O_RDONLY)
            os.fsync(folder)
            os.close(folder)
    except OSError as error:
        raise UserError(
            f"Cannot write {path}: {error.strerror}. "
            "Any earlier file is unchanged; free some space or choose another place."
        ) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def try_lock(path: Path) -> BinaryIO | None:
    """Take a lock that lasts until it is closed or its process ends. Return None if another holds it."""
    with suppress(OSError), ExitStack() as stack:
        file = stack.enter_context(path.open("ab"))
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        stack.pop_all()
        return file
    return None
