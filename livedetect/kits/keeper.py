"""Keeps one kit's versions: the one that is heard, those for Undo, the saved one, and the snapshots."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from livedetect.core.errors import UserError
from livedetect.dictionary import Dictionary
from livedetect.dictionary.file import packed
from livedetect.dictionary.kit import TAKE, Blob, Example, Kit, Snapshot, Values
from livedetect.dictionary.slots import known_spelling, slots_of
from livedetect.dictionary.values import label_in
from livedetect.kits.copies import Copies
from livedetect.kits.earlier_releases import takes_in
from livedetect.kits.kit_file import KitFile
from livedetect.kits.opening import Opened, opened
from livedetect.kits.unsaved import Unsaved, leftovers
from livedetect.kits.versions import Version
from livedetect.learning.examples.sources import SourceFile
from livedetect.learning.pipeline import recipe_of

MOST_STEPS = 100
log = logging.getLogger("livedetect")


class Keeper:
    """One thread calls it. `given` are the flags and the config file."""

    def __init__(self, start: Opened, given: Values) -> None:
        self.start, self.given, self.file = start, given, KitFile(start)
        self.copies, self._unsaved = Copies(start.place.takes), Unsaved(start.path)
        self.snapshots = Kit(snapshots=start.snapshots).loaded().snapshots
        self.saved = self.now = self._with_earlier_takes(Version.of(start.dictionary, start.values(given)))
        self.broken_off: list[str] = []
        self._steps: list[tuple[Version, bool]] = []
        self._warned, self._is_fresh = False, start.place.fresh

    def _with_earlier_takes(self, version: Version) -> Version:
        """Those of labels that it has were learned into it. The others wait for the first Save."""
        sources = [(takes_in(folder), is_learned) for folder, is_learned in self.start.takes.items()]
        own_audio, known, self.waiting = {own.audio for own in version.kit.examples}, list[Example](), list[Example]()
        for examples, is_learned in (*sources, (iter(Kit(self.start.waiting).loaded().examples), False)):
            for own in (replace(own, label=known_spelling(own.label, version.labels)) for own in examples):
                if own.audio not in own_audio and own.label not in version.kit.forgotten:
                    is_known = is_learned and version.main and own.labels <= set(version.labels)
                    (known if is_known else self.waiting).append(own)
        self.earlier_slots = version.slots
        if self.waiting and not version.main:
            with suppress(UserError):
                self.earlier_slots = slots_of(Dictionary.load(self.start.path))
        if not known or not version.main:
            return version
        inherited = tuple(label for label in version.kit.inherited if label not in Kit(tuple(known)).labels)
        kit = replace(version.kit, examples=(*version.kit.examples, *known), inherited=inherited)
        if not inherited and version.kit.inherited:
            kit = replace(kit, base="", **recipe_of(version.main.settings))
        return replace(version, kit=kit)

    @property
    def has_changes(self) -> bool:
        """To its sounds, which a Save would keep."""
        return (self.now.lesson, self.now.kit.examples) != (self.saved.lesson, self.saved.kit.examples)

    def change(self, version: Version, is_step: bool = True, is_whole: bool = False) -> None:
        """Undo takes back a step. If that `is_whole`, it brings back every setting too."""
        if is_step:
            self._steps = [*self._steps[1 - MOST_STEPS :], (self.now, is_whole)]
        before, self.now = self.now, version
        self.copies.follow(before.kit.examples, version.kit.examples)
        self.protect()

    def add(self, examples: Sequence[Example], earlier: Sequence[str] = ()) -> None:
        self.change(self.now.with_examples([*self.now.kit.examples, *examples], earlier or self.earlier_slots))

    def undo(self) -> None:
        """What the user has set since stays, and a label that returns has the settings that it had."""
        if not self._steps:
            raise UserError("There is nothing to undo.")
        (version, is_whole), now = self._steps.pop(), self.now
        returning = set(version.labels) - set(now.labels)
        values = {key: value for key, value in now.values.items() if label_in(key) in ("", *version.labels)}
        values |= {key: value for key, value in version.values.items() if label_in(key) in returning}
        self.change(version if is_whole else replace(version, values=values), is_step=False)

    def protect(self) -> None:
        """Puts what is unsaved on the disk."""
        saved = {example.identity for example in self.saved.kit.examples}
        try:
            new = [example for example in self.now.kit.examples if example.identity not in saved]
            new += self.waiting * self.file.is_written  # the next start would not look for them again
            self._unsaved.keep(new, self.now.slots, self.broken_off)
            self._warned = False
        except UserError as error:
            if not self._warned:
                log.warning("The latest take is only in memory, so Save before you stop. %s", error)
            self._warned = True

    def on_disk(self, example: Example) -> Blob:
        """Its audio, for another process to read."""
        if example not in self.saved.kit.examples or self.start.takes or self.file.path != self.start.place.dictionary:
            with suppress(UserError):
                self._unsaved.hold(example)
                return Blob(example.audio.name, self._unsaved.folder)
        return Blob(example.audio.name, self.file.path)

    def recover(self, broken_off: bool = True) -> None:
        """What daemons that have ended had recorded, and not saved. Undo takes it back."""
        found = list(leftovers(self.start.path))
        examples = [own for leftover in found for own in Kit(leftover.examples).loaded().examples] + self.waiting
        for kind, label, name in (leftover.broken_off for leftover in found if leftover.broken_off and broken_off):
            with suppress(UserError, OSError, ValueError):  # nothing of it was written
                examples.append(SourceFile(self.copies.folder / name, label, None, "").stored(kind or TAKE, name))
        known = {example.identity for example in self.now.kit.examples}
        if new := [example for example in examples if example.identity not in known]:
            self.add(new, found[-1].slots if found else ())
        self.waiting = []
        if not self._warned:
            self.discard()

    def discard(self) -> None:
        for leftover in leftovers(self.start.path):
            leftover.discard()

    def take_in(self) -> None:
        """The takes of an earlier release, as a Save begins."""
        if self.waiting:
            self.add(self.waiting)
            self.waiting = []

    def save(self, version: Version, backup: bool = True) -> Path:
        path = self.file.write(self.whole(version), backup)
        self.saved, self.earlier_slots, self._is_fresh = version, version.slots, False
        if self.start.takes:
            self.copies.adopt(own.source for own in version.kit.examples if (self.copies.folder / own.source).is_file())
        self.protect()
        return path

    def whole(self, version: Version) -> Dictionary:
        dictionary = version.as_dictionary()
        return replace(dictionary, kit=replace(dictionary.kit, snapshots=self.snapshots, given=self.given))

    def set_snapshot(self, program: int, snapshot: Snapshot | None) -> None:
        """It is written at once, beside the last Save and not over it. With none so far, this is the first."""
        before, others = self.snapshots, [own for own in self.snapshots if own.program != program]
        self.snapshots = tuple(sorted([*others, *filter(None, [snapshot])], key=lambda own: own.program))
        try:
            last = Keeper(opened(self.start.place._replace(fresh=False)), self.given) if self._is_fresh else self
            if last is not self and last.saved.labels:
                self.file.write(self.whole(last.saved), backup=False)
            else:
                self.save(self.saved if self.saved.labels else self.now, backup=False)
        except UserError:
            self.snapshots = before
            raise

    def snapshot(self, title: str, program: int, name: str) -> Snapshot:
        dictionary = replace(self.now, values={}).as_dictionary()
        blob, parts = Blob.of(packed(dictionary, with_parts=False), ".ldict"), tuple(dictionary.kit.blobs())
        return Snapshot(title, program, name, blob, parts, self.now.values)

    def recall(self, snapshot: Snapshot) -> None:
        """What is the same as now stays the same object, so that no event ends."""
        dictionary = Dictionary.unpack(snapshot.dictionary, snapshot.parts)
        version = Version.of(dictionary, snapshot.values)
        for same in (self.now, self.saved):
            if (
                same.labels
                and not same.is_stale
                and packed(replace(same, values={}).as_dictionary(), False) == snapshot.dictionary.read()
            ):
                version = replace(same, values=snapshot.values)
                break
        self.change(version, is_whole=True)

    def close(self) -> None:
        self._unsaved.close()
