"""All that has been done to a kit and not saved, on the disk, so that it outlasts a crash or a power cut.

Each run of the daemon has a folder of its own beside the kit, and holds a lock on it for as long as it lives.
"""

import json
import secrets
import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any

from livedetect.core.errors import UserError, require
from livedetect.core.limits import MOST_TEXT_BYTES
from livedetect.core.text import read_text
from livedetect.dictionary.file import checksum
from livedetect.dictionary.kit import Blob, Kit, from_json, to_json
from livedetect.files.atomic import make_folder, replacing, try_lock
from livedetect.kits.earlier_releases import UNSAVED_LIST, unsaved_takes
from livedetect.kits.edits import Edit, Step
from livedetect.kits.verbs import label_in_words

NAME = "journal.json"
WRITING_LOCK = "writing"  # an empty file beside the journals, which a daemon locks while it writes the kit
FORMAT = "livedetect journal"
VERSION = 1
_DAMAGE = ValueError, KeyError, TypeError, AttributeError, RecursionError


@dataclass
class Entries:
    """What a journal holds."""

    edits: list[Edit] = field(default_factory=list)  # since the last Save
    summary: str = ""  # of the edits, for the user; empty if they come to nothing
    has_sounds: bool = False  # otherwise they only change settings
    open_take: tuple[str, ...] = ()  # of a take that is being recorded: its kind, its label, and its file's name
    recovered: tuple[str, ...] = ()  # other journals whose edits are among these, and which are about to be removed
    # The rest lets a new teacher go on exactly where one has crashed.
    undo: list[Step] = field(default_factory=list)
    redo: list[Step] = field(default_factory=list)
    order: int = -1  # the number of the daemon's last order that changed the kit
    file: str = ""  # the name of the file that this run writes
    checksums: tuple[str, ...] = ()  # that this run has given that file, or is about to give it
    saving: str = ""  # the checksum that it has once it holds all the edits
    is_saved: bool = False


def new_run() -> str:
    """Return a name for a journal. Later ones sort after earlier ones."""
    return f"{time.time_ns()}-{secrets.token_hex(2)}"


def folder_beside(kit: Path) -> Path:
    return kit.with_name(f".{kit.name}.unsaved")


class KitJournal:
    """One run's folder. It is made when there is first something to keep."""

    def __init__(self, kit: Path, run: str) -> None:
        self.folder = folder_beside(kit) / run
        self._kit = kit
        self._lock: IO[bytes] | None = None

    def read(self) -> Entries | None:
        """Return what it holds, if it can be read. The parts that its edits bring stay on the disk."""
        with suppress(*_DAMAGE):
            if not (self.folder / NAME).exists():
                kit, slots, open_take = unsaved_takes(self.folder)
                edit = Edit(gained=kit, slots_after=slots)
                return Entries([edit], sounds_in_words([edit]), True, open_take)
            content = json.loads(read_text(self.folder / NAME, MOST_TEXT_BYTES))
            require((content["format"], content["version"]) == (FORMAT, VERSION), "another format")
            file = self._kit.with_name(content["file"] or self._kit.name)
            entries = _entries(content, lambda name: self.folder if (self.folder / name).exists() else file)
            if entries.saving and entries.saving == checksum(file):  # it was ended just after a Save was written
                return replace(entries, edits=[], summary="", saving="", is_saved=True)
            return entries
        return None

    def write(self, entries: Entries, in_file: Iterable[Blob]) -> None:
        """Keep the entries, with the parts that the kit's file lacks. On UserError, what was kept until then stays."""
        steps = *entries.undo, *entries.redo
        edits = *entries.edits, *(edit for step in steps for edit in (*step.forward, *step.backward))
        for blob in {blob for edit in edits for blob in edit.blobs()}.difference(in_file):
            self.hold(blob)
        self.lock()
        content = {"format": FORMAT, "version": VERSION} | vars(entries)
        with replacing(self.folder / NAME) as file:
            file.write(json.dumps(content, default=to_json).encode())

    def hold(self, blob: Blob) -> None:
        path = self.folder / blob.name
        if not path.exists():
            self.lock()
            make_folder(path.parent)
            with replacing(path) as file:
                file.write(blob.read())

    def lock(self) -> None:
        if not self._lock:
            self._lock = try_lock(make_folder(self.folder) / "lock")
        if not self._lock:  # then no later run could tell that this one has ended
            raise UserError(f"Cannot lock a file in {self.folder}. Keep the kit on this computer's own disk.")

    def unlock(self) -> None:
        if self._lock:
            self._lock.close()
            self._lock = None

    def is_abandoned(self) -> bool:
        lock = try_lock(self.folder / "lock")
        if lock:
            lock.close()
        return lock is not None

    def remove(self) -> None:
        self.unlock()
        with suppress(OSError):
            for name in (NAME, UNSAVED_LIST):  # first, so that no half of it is ever on offer
                (self.folder / name).unlink(missing_ok=True)
            shutil.rmtree(self.folder, ignore_errors=True)
            if {path.name for path in self.folder.parent.iterdir()} <= {WRITING_LOCK}:
                shutil.rmtree(self.folder.parent)


def abandoned(kit: Path, run: str = "") -> Iterator[tuple[KitJournal, Entries]]:
    """Yield the journals of runs that have ended, the oldest first. `run` is the one that is asking."""
    with suppress(OSError):
        for folder in sorted(folder_beside(kit).glob("*-*")):
            journal = KitJournal(kit, folder.name)
            entries = journal.read() if folder.name != run and journal.is_abandoned() else None
            if entries:
                yield journal, entries


def leftovers(kit: Path, run: str = "") -> list[tuple[KitJournal, Entries]]:
    """Return the journals that are worth offering. Of those that hold only settings, that is the latest."""
    found = list(abandoned(kit, run))
    recovered = {name for _, entries in found for name in entries.recovered}
    found = [(journal, entries) for journal, entries in found if journal.folder.name not in recovered]
    settings = [journal for journal, entries in found if entries.summary and not entries.has_sounds]
    return [
        (journal, entries)
        for journal, entries in found
        if entries.open_take or (entries.summary and journal not in settings[:-1])
    ]


def described(found: Iterable[tuple[KitJournal, Entries]]) -> str:
    """Return what is on offer, for the user. It is empty if nothing is."""
    parts = []
    for _, entries in found:
        parts += entries.summary.split(", ") if entries.summary else []
        if entries.open_take:
            _, label, _ = entries.open_take
            parts.append(label_in_words(label))
    return ", ".join(dict.fromkeys(parts))


def sounds_in_words(edits: Iterable[Edit], is_changed: Callable[[str], bool] = bool) -> str:
    """Return the names of the sounds that these edits have changed, as they are after them.

    `is_changed` can leave out those that Undo has brought back to where they were.
    """
    labels: list[str] = []
    for edit in edits:
        labels = [edit.names.get(label, label) for label in labels] + list(edit.names.values())
        labels += [example.label for example in (*edit.gained.examples, *edit.lost.examples)]
        labels += edit.gained.forgotten
    return ", ".join(dict.fromkeys(map(label_in_words, filter(is_changed, labels))))


def _entries(content: dict[str, Any], holder_of: Callable[[str], Path]) -> Entries:
    def kit(fields: dict[str, Any]) -> Kit:
        return from_json(fields, holder_of)

    def texts(words: Iterable[Any]) -> tuple[str, ...]:
        return tuple(map(str, words))

    def edit(fields: dict[str, Any]) -> Edit:
        return Edit(
            names={str(old): str(new) for old, new in fields["names"].items()},
            lost=kit(fields["lost"]),
            gained=kit(fields["gained"]),
            recipe=None if fields["recipe"] is None else kit(fields["recipe"]),
            values=dict(fields["values"]),
            slots_before=texts(fields["slots_before"]),
            slots_after=texts(fields["slots_after"]),
        )

    def step(title: str, forward: list[Any], backward: list[Any], order: int, offer: str) -> Step:
        require(Path(offer).name == offer, "a journal has a strange name")
        return Step(str(title), tuple(map(edit, forward)), tuple(map(edit, backward)), int(order), offer)

    require(len(content["open_take"]) in (0, 3), "its take is damaged")
    return Entries(
        edits=[edit(fields) for fields in content["edits"]],
        summary=str(content["summary"]),
        has_sounds=bool(content["has_sounds"]),
        open_take=texts(content["open_take"]),
        recovered=texts(content["recovered"]),
        undo=[step(*fields) for fields in content["undo"]],
        redo=[step(*fields) for fields in content["redo"]],
        order=int(content["order"]),
        file=str(content["file"]),
        checksums=texts(content["checksums"]),
        saving=str(content["saving"]),
        is_saved=bool(content["is_saved"]),
    )
