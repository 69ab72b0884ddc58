"""The file that holds a stream's last Save and its snapshots. docs/operations.md describes it."""

import json
import os
import zlib
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from livedetect.core.errors import UserError
from livedetect.core.limits import MOST_TEXT_BYTES, MOST_UNPACKED_BYTES
from livedetect.core.text import read_bytes, read_text
from livedetect.dictionary.file import BUNDLED_FOLDER, locate
from livedetect.files.atomic import make_folder, replacing

FORMAT, VERSION = "livedetect saved state", 1
MOST_PROGRAMS = 128


@dataclass(frozen=True)
class Saved:
    name: str  # of the dictionary that was in use
    dictionary: str  # the file that was written, from the state's folder; empty for the configured one
    labels: list[str]
    values: dict[str, Any]  # as far as they differ from the configured ones
    given: dict[str, Any]  # the flags and the config file then
    configured_name: str
    configured_checksum: str
    time: float
    unfinished: bool = False  # the rehearsal had not ended


@dataclass(frozen=True)
class SavedSnapshot:
    title: str
    program: int
    name: str
    values: dict[str, Any]
    time: float


@dataclass(frozen=True)
class SavedState:
    saved: Saved | None = None
    snapshots: list[SavedSnapshot] = field(default_factory=list)


def checksum(dictionary: str | Path) -> str:
    """Empty for none and for a bundled one, so that an update of livedetect leaves a Save in force."""
    path = locate(dictionary)
    if not dictionary or path.parent == BUNDLED_FOLDER:
        return ""
    return f"{zlib.crc32(read_bytes(path, MOST_UNPACKED_BYTES)):08x}"


def relative_to_state(path: Path, state: Path) -> str:
    """So that the folder can be moved, or copied to another computer."""
    with suppress(ValueError):  # on another of Windows' drives
        return Path(os.path.relpath(path, state.parent)).as_posix()
    return str(path)


def _typed(kind: Any, fields: dict[str, Any]) -> Any:
    for key, expected in kind.__annotations__.items():
        allowed = int | float if expected is float else getattr(expected, "__origin__", expected)
        if key in fields and not isinstance(fields[key], allowed):
            raise ValueError(f"'{key}' has the wrong type")
    return kind(**fields)


def read_state(path: Path) -> SavedState:
    if not os.path.exists(path):
        return SavedState()
    try:
        content = json.loads(read_text(path, MOST_TEXT_BYTES))
        if content["format"] != FORMAT:
            raise ValueError("another format")
        if content["version"] > VERSION:
            raise UserError(f"{path} comes from a later release. Update livedetect.")
        saved = _typed(Saved, content["saved"]) if content["saved"] else None
        if saved and not all(isinstance(label, str) for label in saved.labels):
            raise ValueError("labels are not text")
        return SavedState(saved, [_typed(SavedSnapshot, own) for own in content["snapshots"]])
    except UserError:
        raise
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise UserError(f"{path} is damaged ({error}). Mend it, or Save again.") from None


def write_state(path: Path, state: SavedState) -> None:
    """A file that cannot be read is kept beside the new one."""
    make_folder(path.parent)
    try:
        read_state(path)
    except UserError:
        with replacing(path.with_name(f"{path.name}.bak")) as backup:
            backup.write(read_bytes(path, MOST_TEXT_BYTES))
    content = {"format": FORMAT, "version": VERSION} | asdict(state)
    with replacing(path) as file:
        file.write(json.dumps(content, indent=1).encode() + b"\n")
