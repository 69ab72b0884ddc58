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
class Example:
    """A recording: a take of one label, or with `events` of several; a marked excerpt; or playing with no labels."""

    audio: Blob
    label: str
    kind: str = TAKE
    source: str = ""  # the file that it came from, or the name of its plain copy
    time: float = 0.0
    voice: str = ""  # the same for examples of one instrument
    events: tuple[Event, ...] = ()

    @property
    def labels(self) -> set[str]:
        """Those that it teaches."""
        own = {event.label for event in self.events} or {self.label}
        return own - {BACKGROUND} if self.kind == TAKE else set()

    @property
    def identity(self) -> tuple[str, float]:
        """Stays when a hit is cut out of it."""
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
    examples: tuple[Example, ...] = ()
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

    @property
    def labels(self) -> set[str]:
        return {*self.inherited, *(label for example in self.examples for label in example.labels)}

    def blobs(self) -> Iterator[Blob]:
        yield from (example.audio for example in self.examples)
        yield from (blob for own in self.snapshots for blob in (own.dictionary, *own.parts))
        yield from [self.base] if isinstance(self.base, Blob) else ()

    def loaded(self) -> "Kit":
        """With every blob in memory, so that its file may change. What cannot be read is named, and left out."""
        found: dict[str, Blob] = {}
        errors = []
        for blob in dict.fromkeys(self.blobs()):
            try:
                found[blob.name] = Blob(blob.name, blob.read())
            except UserError as error:
                errors.append(error)
        if errors:
            log.warning("%d part(s) of the kit are left out, also of a Save. %s %s", len(errors), errors[0], PUT_BACK)
        examples = [replace(own, audio=found[own.audio.name]) for own in self.examples if own.audio.name in found]
        snapshots = [
            replace(own, dictionary=whole, parts=tuple(found[part.name] for part in own.parts if part.name in found))
            for own in self.snapshots
            if (whole := found.get(own.dictionary.name))
        ]
        base = found.get(self.base.name, "") if isinstance(self.base, Blob) else self.base
        inherited = self.inherited if base else ()
        return replace(self, examples=tuple(examples), snapshots=tuple(snapshots), base=base, inherited=inherited)


def to_json(value: Any) -> Any:
    """For `json.dumps`, as its `default`."""
    if isinstance(value, Blob):
        return value.name
    if isinstance(value, Event):
        return value.onset, value.end, value.label, value.velocity
    usual = vars(Kit()) if isinstance(value, Kit) else {}
    return {name: own for name, own in vars(value).items() if name not in usual or own != usual[name]}


def from_json(content: Mapping[str, Any], holder_of: Callable[[str], Path | bytes]) -> Kit:
    """Raises ValueError, or the like, for what is not a kit."""

    def blob(name: str) -> Blob:
        require(_BLOB_NAME.fullmatch(name), "a part has a strange name")
        return Blob(name, holder_of(name))

    def event(onset: float, offset: float, label: str, velocity: float) -> Event:
        require(-1e9 < onset <= offset < 1e9 and 0 <= velocity < 1e3, "an event is out of range")
        return Event(onset, offset, label, velocity)

    examples = tuple(
        _typed(Example, own, audio=blob(own["audio"]), events=tuple(event(*row) for row in own.get("events", ())))
        for own in content.get("examples", ())
    )
    snapshots = tuple(
        _typed(Snapshot, own, dictionary=blob(own["dictionary"]), parts=tuple(map(blob, own["parts"])))
        for own in content.get("snapshots", ())
    )
    names = {key: tuple(map(str, content.get(key, ()))) for key in ("inherited", "forgotten")}
    base = blob(content["base"]) if "/" in content.get("base", "") else content.get("base", "")
    kit = _typed(Kit, content, examples=examples, snapshots=snapshots, base=base, **names)
    check_labels({*kit.labels, *(own.label for own in examples if own.label)} - {BACKGROUND})
    require(all(1 <= own.program <= MOST_PROGRAMS for own in snapshots), "a snapshot's program is out of range")
    return kit


def _typed(kind: Any, content: Mapping[str, Any], **converted: Any) -> Any:
    plain = {own.name: own.type for own in fields(kind) if own.name in content and own.name not in converted}
    in_json: dict[Any, Any] = {float: int | float, Values: dict, Values | None: dict}
    for name, expected in plain.items():
        require(isinstance(content[name], in_json.get(expected, expected)), f"'{name}' has the wrong type")
    return kind(**{name: content[name] for name in plain}, **converted)
