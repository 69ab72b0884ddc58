"""What a dictionary holds besides what was learned: the examples, how to learn them again, and the snapshots."""

import hashlib
import logging
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Self

from livedetect.core.errors import UserError, require
from livedetect.core.events import Event
from livedetect.core.labels import BACKGROUND
from livedetect.core.limits import MOST_PROGRAMS, check_labels

TAKE, CORRECTION, PLAYING = "take", "correction", "playing"
Values = dict[str, Any]
"""Live settings as one flat mapping, in which `mute.kick` is the `mute` of the label `kick`. None unsets one."""
PUT_BACK = "If the file was moved or replaced, put it back and start again."
_BLOB_NAME = re.compile(r"(examples|dictionaries)/[0-9a-f]{16}\.[a-z0-9]{1,5}")
log = logging.getLogger("livedetect")


@dataclass(frozen=True)
class Blob:
    """A file within the kit, named after its content. It is read from its zip or its folder only when it is needed."""

    name: str
    holder: Path | bytes = field(compare=False, repr=False)

    @classmethod
    def of(cls, data: bytes, suffix: str) -> Self:
        folder = "dictionaries" if suffix == ".ldict" else "examples"
        return cls(f"{folder}/{hashlib.sha256(data).hexdigest()[:16]}{suffix}", data)

    def read(self) -> bytes:
        if isinstance(self.holder, bytes):
            return self.holder
        try:
            if self.holder.is_dir():
                return (self.holder / self.name).read_bytes()
            with zipfile.ZipFile(self.holder) as archive:
                return member(archive, self.name)
        except (OSError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error):
            raise UserError(f"{self.name} is missing from {self.holder}, or is damaged.") from None


def member(archive: zipfile.ZipFile, name: str) -> bytes:
    entry = archive.getinfo(name)
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        # Python unpacks a piece of bzip2 or LZMA whole, however little was declared or asked for.
        raise UserError("it was packed again in a way that livedetect does not read. Zip it with Deflate.")
    with archive.open(entry) as file:
        return file.read(entry.file_size + 1)  # never unpack more than was declared


@dataclass(frozen=True)
class StoredExample:
    """A recording: a take of one label, or with `events` of several; a marked excerpt; or playing with no labels."""

    audio: Blob
    label: str
    kind: str = TAKE
    source: str = ""  # the file that it came from, or the name of its plain copy
    time: float = 0.0
    voice: str = ""  # the same for examples of one instrument
    events: tuple[Event, ...] = ()
    event: str = ""  # of a marked excerpt: its key in the history

    @property
    def labels(self) -> set[str]:
        """The labels that it teaches."""
        if self.kind != TAKE:
            return set()
        labels = {event.label for event in self.events} if self.events else {self.label}
        return labels - {BACKGROUND}

    @property
    def identity(self) -> tuple[str, float]:
        """What tells it from other recordings, even after a hit has been cut out of it."""
        return self.source, self.time


@dataclass(frozen=True)
class Snapshot:
    title: str
    program: int
    name: str  # of another kit, if that was being heard
    dictionary: Blob
    parts: tuple[Blob, ...] = ()  # those that its own kit names
    values: Values = field(default_factory=dict)


@dataclass(frozen=True)
class Kit:
    examples: tuple[StoredExample, ...] = ()
    base: Blob | str = ""
    """The dictionary that it was adapted from, or a bundled one's name."""
    inherited: tuple[str, ...] = ()
    """Labels that the base knows from examples that are not here."""
    forgotten: tuple[str, ...] = ()
    preset: str = ""
    changes: Values = field(default_factory=dict)
    """Of the preset's settings, or with none of the base's."""
    snapshots: tuple[Snapshot, ...] = ()
    defaults: Values = field(default_factory=dict)
    """What the live settings were before a Save changed them."""
    given: Values | None = None
    """The flags and the config file at the last Save; None if there was none."""
    stands_for: str = ""
    """The dictionary that this is a Save of, if that one could not be written."""
    unfinished: bool = False
    """It was saved before its rehearsal had ended."""
    left_out: tuple[str, ...] = ()
    """Sounds that a recall has left out. They keep their examples, and are not learned."""
    slots: tuple[str, ...] = ()
    """While any are left out: all labels by index, since those keep theirs."""
    left_out_values: Values = field(default_factory=dict)
    spare_bases: tuple[Blob | str, ...] = ()
    """Other bases than the present one, which know sounds that are left out."""
    waiting: tuple[StoredExample, ...] = ()
    """Takes that it has not learned, and that the next Save adds."""

    @property
    def labels(self) -> set[str]:
        return {*self.inherited, *(label for example in self.examples for label in example.labels)}

    def blobs(self) -> Iterator[Blob]:
        yield from (example.audio for example in (*self.examples, *self.waiting))
        yield from (blob for snapshot in self.snapshots for blob in (snapshot.dictionary, *snapshot.parts))
        yield from (base for base in (self.base, *self.spare_bases) if isinstance(base, Blob))

    def loaded(self, strict: bool = False) -> "Kit":
        """Return it with every blob in memory, so that its file may change.

        What cannot be read is named in a warning and left out, or with `strict`, raises UserError.
        """
        found: dict[Blob | str, Any] = {}
        errors = []
        for blob in dict.fromkeys(self.blobs()):
            try:
                found[blob] = Blob(blob.name, blob.read())
            except UserError as error:
                if strict:
                    raise
                errors.append(error)
        if errors:
            log.warning("%d part(s) of the kit are left out, also of a Save. %s %s", len(errors), errors[0], PUT_BACK)
        found |= {base: base for base in (self.base, *self.spare_bases) if isinstance(base, str)}

        def readable(examples: tuple[StoredExample, ...]) -> tuple[StoredExample, ...]:
            return tuple(replace(example, audio=found[example.audio]) for example in examples if example.audio in found)

        snapshots = tuple(
            replace(each, dictionary=found[each.dictionary], parts=tuple(found[p] for p in each.parts if p in found))
            for each in self.snapshots
            if each.dictionary in found
        )
        return replace(
            self,
            examples=readable(self.examples),
            waiting=readable(self.waiting),
            snapshots=snapshots,
            base=found.get(self.base, ""),
            spare_bases=tuple(found[base] for base in self.spare_bases if base in found),
            inherited=self.inherited if self.base in found else (),
        )


def to_json(value: Any) -> Any:
    """Return a kit or one of its parts as plain data. Give this to `json.dumps` as its `default`."""
    if isinstance(value, Blob):
        return value.name
    if isinstance(value, Event):
        return value.onset, value.end, value.label, value.velocity
    usual = vars(Kit()) if isinstance(value, Kit) else {"event": ""}
    return {name: part for name, part in vars(value).items() if name not in usual or part != usual[name]}


def from_json(content: Mapping[str, Any], holder_of: Callable[[str], Path | bytes]) -> Kit:
    """Return the kit in this plain data. Raises ValueError, or the like, for what is not one."""

    def blob(name: str) -> Blob:
        require(_BLOB_NAME.fullmatch(name), "a part has a strange name")
        return Blob(name, holder_of(name))

    def event(onset: float, offset: float, label: str, velocity: float) -> Event:
        require(-1e9 < onset <= offset < 1e9 and 0 <= velocity < 1e3, "an event is out of range")
        return Event(onset, offset, label, velocity)

    def example(fields: Mapping[str, Any]) -> StoredExample:
        events = tuple(event(*row) for row in fields.get("events", ()))
        return _typed(StoredExample, fields, audio=blob(fields["audio"]), events=events)

    def snapshot(fields: Mapping[str, Any]) -> Snapshot:
        require(1 <= fields["program"] <= MOST_PROGRAMS, "a snapshot's program is out of range")
        return _typed(Snapshot, fields, dictionary=blob(fields["dictionary"]), parts=tuple(map(blob, fields["parts"])))

    def base(name: str) -> Blob | str:
        return blob(name) if "/" in name else name

    readers: dict[str, Callable[[Any], Any]] = {"examples": example, "waiting": example, "snapshots": snapshot}
    readers |= {"spare_bases": base} | dict.fromkeys(("inherited", "forgotten", "left_out", "slots"), str)
    lists = {key: tuple(map(read, content.get(key, ()))) for key, read in readers.items()}
    kit = _typed(Kit, content, base=base(content.get("base", "")), **lists)
    named = {each.label for each in (*kit.examples, *kit.waiting) if each.label}
    check_labels({*kit.labels, *kit.left_out, *named} - {BACKGROUND})
    return kit


def _typed(kind: Any, content: Mapping[str, Any], **converted: Any) -> Any:
    plain = {each.name: each.type for each in fields(kind) if each.name in content and each.name not in converted}
    in_json: dict[Any, Any] = {float: int | float, Values: dict, Values | None: dict}
    for name, expected in plain.items():
        require(isinstance(content[name], in_json.get(expected, expected)), f"'{name}' has the wrong type")
    return kind(**{name: content[name] for name in plain}, **converted)
