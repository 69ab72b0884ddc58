"""What has been recorded and not saved, on the disk, so that it outlasts a crash or a power cut.

Each daemon has a folder of its own beside the kit, and holds a lock on it for as long as it lives.
"""

import json
import secrets
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

from livedetect.core.errors import UserError
from livedetect.core.limits import MOST_TEXT_BYTES
from livedetect.core.text import read_text
from livedetect.dictionary.kit import Example, Kit, from_json, to_json
from livedetect.files.atomic import make_folder, replacing, try_lock

LIST = "unsaved.json"


def folder_beside(kit: Path) -> Path:
    return kit.with_name(f".{kit.name}.unsaved")


class Leftover(NamedTuple):
    folder: Path
    examples: tuple[Example, ...]
    slots: tuple[str, ...]
    broken_off: list[str]  # the kind, the label and the plain copy of a take that was being recorded

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def leftovers(kit: Path) -> Iterator[Leftover]:
    """Those of daemons that have ended, the oldest first."""
    for path in sorted(folder_beside(kit).glob(f"*/{LIST}")):
        if lock := try_lock(path.with_name("lock")):
            lock.close()
            with suppress(ValueError, KeyError, TypeError, AttributeError):
                content = json.loads(read_text(path, MOST_TEXT_BYTES))
                examples = from_json(content["kit"], lambda name, folder=path.parent: folder).examples  # type: ignore[misc]
                yield Leftover(path.parent, examples, tuple(map(str, content["slots"])), list(content["broken_off"]))


class Unsaved:
    def __init__(self, kit: Path) -> None:
        self.folder = folder_beside(kit) / f"{time.time_ns()}-{secrets.token_hex(2)}"
        self._lock: IO[bytes] | None = None
        self._listed: Any = (), []

    def keep(self, examples: Sequence[Example], slots: Sequence[str], broken_off: list[str]) -> None:
        """Raises UserError if the disk takes no more. What was kept until then stays."""
        if self._listed == (tuple(examples), broken_off):
            return
        if examples or broken_off:
            self._lock = self._lock or try_lock(make_folder(self.folder) / "lock")
            for example in examples:
                self.hold(example)
            content = {"kit": Kit(tuple(examples)), "slots": slots, "broken_off": broken_off}
            with replacing(self.folder / LIST) as file:
                file.write(json.dumps(content, default=to_json).encode())
        else:
            with suppress(OSError):
                (self.folder / LIST).unlink()
        self._listed = tuple(examples), broken_off

    def hold(self, example: Example) -> None:
        if not (path := self.folder / example.audio.name).exists():
            make_folder(path.parent)
            with replacing(path) as file:
                file.write(example.audio.read())

    def close(self) -> None:
        with suppress(OSError, UserError):
            self._lock.close() if self._lock else None
            if not (self.folder / LIST).exists():
                shutil.rmtree(self.folder, ignore_errors=True)
                if [path.name for path in self.folder.parent.iterdir()] in ([], ["writing"]):
                    shutil.rmtree(self.folder.parent)


def described_leftovers(kit: Path) -> str:
    """For the user; empty if there are none."""
    labels = [
        label for own in leftovers(kit) for label in (*(each.label for each in own.examples), *own.broken_off[1:2])
    ]
    words = {"_background": "the room", "_playing": "playing", "": "a labelled recording"}
    return ", ".join(dict.fromkeys(words.get(label, label) for label in labels))
