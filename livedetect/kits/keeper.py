"""The one object that changes a kit. Each change is in the journal before its method returns."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from livedetect.core.errors import UserError
from livedetect.core.labels import spell
from livedetect.core.settings.presets import load_preset
from livedetect.dictionary import Dictionary
from livedetect.dictionary.file import checksum
from livedetect.dictionary.kit import TAKE, Blob, Kit, StoredExample, Values
from livedetect.kits import journal
from livedetect.kits.copies import Copies
from livedetect.kits.edits import Edit, Step, replayed
from livedetect.kits.journal import Entries, KitJournal
from livedetect.kits.kit_file import KitFile
from livedetect.kits.opening import Opened, opened, preset_of
from livedetect.kits.protocol import Opening
from livedetect.kits.results import Result, Results, as_dictionary
from livedetect.kits.unsaved import SOUNDS, is_sound_changed, unsaved_words
from livedetect.kits.versions import Version
from livedetect.learning.examples.sources import SourceFile

MOST_STEPS = 100
log = logging.getLogger("livedetect")


class Keeper:
    """Keeps one kit: the version of `now`, the `saved` one, and the steps for Undo and Redo. One thread calls it.

    If this run has a journal for the kit already, a teacher has crashed, and it goes on from there.
    """

    def __init__(self, start: Opened, opening: Opening) -> None:
        self.name = start.place.name
        self.start = start
        self.opening = opening
        self.order = -1  # the number of the one that is being carried out
        self.copies = Copies(start.place.takes)
        self.results = Results()
        self._journal = KitJournal(start.path, opening.run)
        self._journal_has_failed = False
        self.entries = self._journal.read() or Entries(file=start.path.name, checksums=(start.checksum,))
        self.file = KitFile(start, start.path.with_name(self.entries.file), self.entries.checksums)
        self._open(self._as_last_written())
        self.heard = self._saved_result
        self._resume()
        self.offer = journal.described(self._leftovers())

    def _as_last_written(self) -> Opened:
        place = self.start.place
        if self.entries.checksums == (self.start.checksum,):
            return self.start
        if self.file.path != self.start.path and self.file.path.exists():
            return opened(place._replace(dictionary=self.file.path, fallback=self.file.path, fresh=False))
        return opened(place._replace(fresh=place.fresh and not self.entries.is_saved))

    def _open(self, start: Opened) -> None:
        kit = _in_memory(start)
        values = start.values(self.opening.given)
        if start.dictionary:
            dictionary = replace(start.dictionary, kit=kit)
            self.saved = Version.of(dictionary, values)
            self._saved_result = Result.of(dictionary, self.saved)
        else:
            self.saved = Version(replace(kit, preset=self.opening.preset), values=values)
            self._saved_result = Result()
        self.now = self.saved
        self.results.keep(self.saved, self._saved_result)
        self._in_file = {blob for blob in start.kit.blobs() if blob.holder == self.file.path}

    def _resume(self) -> None:
        entries = self.entries
        if self._journal.folder.exists():
            with suppress(UserError):  # the next change will say so
                self._journal.lock()
        entries.edits = [edit.in_memory() for edit in entries.edits]
        entries.undo = [step.in_memory() for step in entries.undo]
        entries.redo = [step.in_memory() for step in entries.redo]
        for edit in entries.edits:
            self._apply(edit)

    # What it tells.

    @property
    def result(self) -> Result | None:
        """What was learned from the present version, or None if that is still to be done."""
        result = self.results.find(self.now)
        return result if result and result.corrections == self.now.corrections else None

    @property
    def preset(self) -> str:
        return preset_of(self.now.kit, self.heard.whole)

    @property
    def chosen_kind(self) -> str:
        """The kind of sounds that the user has settled on, by a preset or a base, if any."""
        return load_preset(self.preset).sounds if self.preset else ""

    @property
    def kind(self) -> str:
        """The kind of sounds that it has. It is empty until something is chosen or taught."""
        return self.chosen_kind or (self.heard.whole.settings.sounds if self.heard.whole else "")

    def spelled(self, label: str) -> str:
        """Return a name as this kit spells it. Only among notes is b2 the note B2."""
        return spell(label) if self.kind == "notes" else label

    def unsaved(self) -> list[str]:
        return unsaved_words(self.saved, self.now, self.heard.whole)

    def on_disk(self, example: StoredExample) -> Blob:
        """Return an example's audio as another process can read it."""
        if example.audio not in self._in_file:
            with suppress(UserError):
                self._journal.hold(example.audio)
                return Blob(example.audio.name, self._journal.folder)
        return Blob(example.audio.name, self.file.path)

    # Changes.

    def change(self, title: str, *versions: Version, offer: str = "") -> None:
        """Go through these versions, as one step that Undo takes back."""
        step = Step.through(title, [self.now, *versions])._replace(order=self.order, offer=offer)
        if not all(edit.is_empty for edit in step.forward):
            self.entries.undo = [*self.entries.undo[1 - MOST_STEPS :], step]
            self.entries.redo = []
        self._commit(step.forward)

    def set(self, values: Values) -> None:
        """Change live settings. Undo leaves them alone."""
        self._commit([Edit.between(self.now, replace(self.now, values=self.now.values | values))])

    def with_added(self, examples: Sequence[StoredExample]) -> Version:
        """Return the present version with more examples. A label returns to the index that it was saved with."""
        return replace(self.now, earlier=self.saved.slots or self.start.earlier_slots).with_added(examples)

    def begin_take(self, kind: str, label: str, name: str) -> None:
        self.entries.open_take = kind, label, name
        self._commit([])

    def end_take(self, title: str = "", version: Version | None = None) -> None:
        """End the take, and go to a version that holds it."""
        self.entries.open_take = ()
        self._change_on_the_way(title, version or self.now)

    def _change_on_the_way(self, title: str, version: Version) -> None:
        """Make a change after which the order is still to be carried out, also by a teacher that follows a crash."""
        order = self.order
        self.order = self.entries.order
        try:
            self.change(title, version)
        finally:
            self.order = order

    def remember(self, title: str, earlier: Version) -> None:
        """Let Undo go back to a version that another keeper had."""
        step = Step.through(title, [earlier.with_kit(snapshots=self.now.kit.snapshots), self.now])
        self.entries.undo.append(step._replace(order=self.order))
        self._commit([])

    def undo(self) -> str:
        """Take back the last step, and return its title. What the user has set since stays."""
        if not self.entries.undo:
            raise UserError("There is nothing to undo.")
        step = self.entries.undo[-1]
        if step.offer:
            self._put_on_offer(step)
        self.entries.redo.append(self.entries.undo.pop())
        self._commit(step.backward)
        return step.title

    def redo(self) -> str:
        if not self.entries.redo:
            raise UserError("There is nothing to redo.")
        step = self.entries.redo.pop()
        self.entries.undo.append(step)
        self.entries.recovered = (step.offer,) if step.offer else ()
        self._commit(step.forward)
        return step.title

    def _commit(self, edits: Sequence[Edit]) -> None:
        """Apply edits, and keep them. Snapshots go into the kit's file at once."""
        entries = self.entries
        before = self.now
        for edit in edits:
            self._apply(edit)
            if entries.edits and entries.edits[-1].is_only_settings and edit.is_only_settings:
                entries.edits[-1] = entries.edits[-1].followed_by(edit)
            elif not edit.is_empty:
                entries.edits.append(edit)
        entries.order = self.order
        self._write_journal()
        self.copies.follow(before.kit.examples, self.now.kit.examples)
        if entries.recovered and not self._journal_has_failed:
            self._remove_journals(entries.recovered)
            entries.recovered = ()
        if self.now.kit.snapshots != before.kit.snapshots:
            self.write_snapshots()

    def _apply(self, edit: Edit) -> None:
        before = self.now
        self.now = edit.applied_to(before)
        result = self.results.find(before)
        if edit.names and result and not self.results.find(self.now):  # a new name needs no new learning
            with suppress(UserError):
                self.results.keep(before.renamed(edit.names), result.renamed(edit.names))

    def _write_journal(self) -> None:
        entries = self.entries
        words = self.unsaved()
        entries.has_sounds = SOUNDS in words and bool(journal.sounds_in_words(entries.edits))
        sounds = journal.sounds_in_words(entries.edits, cache(partial(is_sound_changed, self.saved, self.now)))
        entries.summary = ", ".join(sounds if sounds and word == SOUNDS else word for word in words if entries.edits)
        entries.file = self.file.path.name
        entries.checksums = self.file.checksums
        try:
            self._journal.write(entries, self._in_file)
            self._journal_has_failed = False
        except UserError as error:
            if not self._journal_has_failed:
                log.warning("The latest change is only in memory, so Save before you stop. %s", error)
            self._journal_has_failed = True

    # Learning.

    def learn(self, changes: Mapping[str, Any]) -> Result:
        """Learn the present version, if need be. The indices that this gives to notes go into the journal."""
        slots = self.now.slots
        self.now, self.heard = self.results.learn(self.now, changes, self.heard)
        if self.now.slots != slots:
            self.entries.edits.append(Edit(slots_before=slots, slots_after=self.now.slots))
            self._write_journal()
        return self.heard

    def take_rehearsed(self, result: Result) -> None:
        """Use a rehearsal's result for the present version. If that was saved before it ended, it is saved again."""
        self.results.keep(self.now, result)
        self.learn({})
        is_fresh = self.start.place.fresh and not self.entries.is_saved
        if self.saved.lesson == self.now.lesson and self._saved_result.unfinished and not is_fresh:
            self._saved_result = result.with_corrections(self.saved)
            self._write(self.saved_dictionary(), backup=False)

    # What earlier runs have left.

    def _leftovers(self) -> list[tuple[KitJournal, Entries]]:
        return journal.leftovers(self.start.path, self.opening.run)

    def recover(self, open_takes: bool) -> None:
        """Replay what earlier runs did and did not save, as one step. With `open_takes`, also those broken off."""
        found = self._leftovers()
        versions = [self.now]
        for _, entries in found:
            versions += replayed([edit.in_memory() for edit in entries.edits], versions[-1])[1:]
            if entries.open_take and open_takes:
                kind, label, name = entries.open_take
                with suppress(UserError, OSError, ValueError):  # nothing of it was written
                    take = SourceFile(self.copies.folder / name, label, None, "").stored(kind or TAKE, name)
                    versions.append(versions[-1].with_added([take]))
        versions.append(self._with_waiting(versions[-1]))
        self.entries.recovered = tuple(
            each.folder.name for each, _ in journal.abandoned(self.start.path, self.opening.run)
        )
        self.change("bringing back what was not saved", *versions[1:], offer=journal.new_run() if found else "")

    def discard(self) -> None:
        self._remove_journals([each.folder.name for each, _ in journal.abandoned(self.start.path, self.opening.run)])

    def _remove_journals(self, names: Sequence[str]) -> None:
        for name in names:
            KitJournal(self.start.path, name).remove()
        self.offer = journal.described(self._leftovers())

    def _put_on_offer(self, step: Step) -> None:
        """Write a recovery that is being undone as a journal of its own, so that it outlasts a Save."""
        sounds = journal.sounds_in_words(step.forward)
        offered = KitJournal(self.start.path, step.offer)
        try:
            offered.write(Entries(list(step.forward), sounds or "settings", bool(sounds)), ())
        finally:
            offered.unlock()
        self.offer = journal.described(self._leftovers())

    def _with_waiting(self, version: Version) -> Version:
        version = replace(version, earlier=self.start.earlier_slots or version.earlier)
        return version.with_added(version.kit.waiting).with_kit(waiting=())

    # The file.

    def save(self, changes: Mapping[str, Any]) -> Path:
        """Write all that is heard now, with any takes that were waiting for it."""
        if self.now.kit.waiting:
            self._change_on_the_way("adding the earlier takes", self._with_waiting(self.now))
        result = self.learn(changes)
        path = self._write(self._whole(self.now, result), backup=True, holds_edits=True)
        self.saved = self.now
        self._saved_result = result
        self.entries.edits = []
        self.entries.is_saved = True
        self._write_journal()
        return path

    def saved_dictionary(self) -> Dictionary:
        return self._whole(self.saved, self._saved_result)

    def write_snapshots(self) -> None:
        """Write the snapshots beside the last Save, and not over it. With none so far, this is the first."""
        snapshots = self.now.kit.snapshots
        last = self.saved_dictionary() if self.saved.labels else None
        if self.start.place.fresh and not self.entries.is_saved:
            start = opened(self.start.place._replace(fresh=False))
            last = replace(start.dictionary, kit=start.kit) if start.dictionary else None
        if not last:
            self.save({"effort": self.opening.effort})
            return
        self._write(replace(last, kit=replace(last.kit, snapshots=snapshots)), backup=False)
        self.saved = self.saved.with_kit(snapshots=snapshots)
        self.entries.edits = [edit.without_snapshots() for edit in self.entries.edits]
        self._write_journal()

    def _whole(self, version: Version, result: Result) -> Dictionary:
        dictionary = as_dictionary(version, result)
        return replace(dictionary, kit=replace(dictionary.kit, given=self.opening.given))

    def _write(self, dictionary: Dictionary, backup: bool, holds_edits: bool = False) -> Path:
        """Write the file, so that the journal fits it whenever the process is ended."""
        parts = set(dictionary.kit.blobs())

        def announce() -> None:
            self._in_file &= parts
            self.entries.saving = self.file.checksums[-1] if holds_edits else ""
            self._write_journal()

        try:
            path = self.file.write(dictionary, backup, announce)
        finally:
            self.entries.saving = ""
        self._in_file = parts
        return path

    def reconfigure(self, opening: Opening, values: Values) -> None:
        """Take the flags and the config file of a reload, and the live values that a restart would bring."""
        self.opening = opening
        self.saved = replace(self.saved, values=values)
        self.set(dict.fromkeys(self.now.values) | values)

    def close(self, keeps_journal: bool = True) -> None:
        """Leave the journal only if there is something to offer. Those that are no longer on offer go too."""
        if not keeps_journal:
            self._journal.remove()
        self._journal.unlock()
        offered = {each.folder for each, _ in journal.leftovers(self.start.path)}
        for each, _ in journal.abandoned(self.start.path):
            if each.folder not in offered:
                each.remove()
        if self._journal.folder not in offered:
            self._journal.remove()


def _in_memory(start: Opened) -> Kit:
    """Return a kit with its recordings read. If their file has gone, nothing may be written in its place."""
    try:
        return start.kit.loaded(strict=True)
    except UserError:
        for holder, before in start.holders.items():
            if checksum(holder) != before:
                raise UserError(
                    f"{holder} has been moved or replaced since the start, and it holds the kit's recordings. "
                    "Put it back, or reload."
                ) from None
    return start.kit.loaded()
