"""Snapshots: making one of a version, and what recalling it makes of a later version.

A kit's `base` is a dictionary that it was adapted from, or a built-in one's name. It alone knows the `inherited`
sounds, of which the kit has no recordings.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from livedetect.core.errors import UserError
from livedetect.core.limits import MOST_PROGRAMS
from livedetect.dictionary import Dictionary
from livedetect.dictionary.editing import heard_part
from livedetect.dictionary.file import packed
from livedetect.dictionary.kit import Blob, Kit, Snapshot, StoredExample
from livedetect.dictionary.slots import GAP, assigned
from livedetect.dictionary.values import label_in, renamed
from livedetect.kits.results import Result, as_dictionary
from livedetect.kits.versions import Version


class Stored(NamedTuple):
    """A snapshot's sounds as they were."""

    version: Version
    result: Result


def snapshot_of(version: Version, result: Result, title: str, program: int, kit_name: str) -> Snapshot:
    """Return a snapshot of what is heard. It only names its recordings, which the kit's file holds once."""
    kit = replace(heard_part(version.kit), snapshots=(), waiting=())
    dictionary = as_dictionary(Version(kit, version.heard_slots), result)
    blob = Blob.of(packed(dictionary, with_parts=False), ".ldict")
    values = {key: value for key, value in version.values.items() if label_in(key) in ("", *version.labels)}
    return Snapshot(title, program, kit_name, blob, tuple(dictionary.kit.blobs()), values)


def stored(snapshot: Snapshot) -> Stored:
    return _unpacked(snapshot.dictionary, snapshot.parts)


@lru_cache(MOST_PROGRAMS)
def _unpacked(blob: Blob, parts: tuple[Blob, ...]) -> Stored:
    dictionary = Dictionary.unpack(blob, parts)
    version = Version.of(dictionary, {})
    return Stored(version, Result.of(dictionary, version))


def present_names(snapshot: Snapshot, now: Version) -> dict[str, str]:
    """Return what each of a snapshot's sounds is called now. It is known by its recordings, its name, or its index."""
    then = stored(snapshot).version
    label_now = {mark: label for example in now.kit.examples for mark, label in _marks(example)}
    votes = Counter(
        (label, label_now[mark])
        for example in then.kit.examples
        for mark, label in _marks(example)
        if mark in label_now and label in then.labels and label_now[mark] in now.slots
    )
    by_recordings = [pair for pair, _ in votes.most_common()]
    by_name = [(label, label) for label in then.labels if label in now.slots]
    by_index = [pair for pair in now.renamings_since(then.slots).items() if pair[1] in now.kit.inherited]
    names: dict[str, str] = {}
    for old, new in (*by_recordings, *by_name, *by_index):
        if old not in names and new not in names.values():
            names[old] = new
    for label in then.labels:  # those that the kit no longer has
        names.setdefault(label, f"{label[:40]} ({snapshot.program})" if label in now.slots else label)
    return names


def _marks(example: StoredExample) -> Iterator[tuple[object, str]]:
    """Yield each sound in a recording: something that stays when it is renamed, and its label."""
    if not example.events:
        yield example.identity, example.label
    onsets = Counter(event.onset for event in example.events)
    yield from (((example.identity, event.onset), event.label) for event in example.events if onsets[event.onset] == 1)


def recalled(snapshot: Snapshot, now: Version) -> Version:
    """Return `now` with a snapshot's settings and its set of sounds. Every recording stays, also those of the room."""
    names = present_names(snapshot, now)
    wanted = set(names.values())
    version = now.with_heard(wanted)
    if wanted - now.kit.labels:
        changed_names = {old: new for old, new in names.items() if old != new}
        version = _with_missing_sounds(version, stored(snapshot).version.renamed(changed_names))
    left_out = tuple(label for label in version.slots if label not in (GAP, *wanted))
    values = {key: value for key, value in now.values.items() if label_in(key) in left_out}
    values |= renamed({key: value for key, value in snapshot.values.items() if label_in(key) in ("", *names)}, names)
    return replace(version.with_kit(left_out=left_out), values=values)


def brought_back(label: str, now: Version) -> Version:
    """Return `now` with a sound that was left out."""
    version = now.with_heard([label])
    return replace(version, kit=_with_fitting_base(version.kit, heard_part(version.kit).inherited, ""))


def _with_missing_sounds(now: Version, then: Version) -> Version:
    """Return `now` with those sounds of an earlier version of which it has nothing."""
    missing = set(then.labels) - now.kit.labels
    adopted = [example for example in then.kit.examples if missing & {example.label, *example.labels}]
    replaced = {example.identity for example in adopted}
    examples = *(example for example in now.kit.examples if example.identity not in replaced), *adopted
    inherited = *now.kit.inherited, *(label for label in then.kit.inherited if label in missing)
    kit = replace(now.kit, examples=examples, inherited=inherited)
    if missing == set(then.labels):  # they may be another kind of sounds
        kit = replace(kit, preset=then.kit.preset, changes=then.kit.changes)
    kit = _with_fitting_base(kit, set(inherited).intersection(then.labels), then.kit.base)
    return replace(now, kit=kit, slots=assigned(now.slots, {*now.slots, *then.labels} - {GAP}, then.slots))


def _with_fitting_base(kit: Kit, labels: Collection[str], offered: Blob | str) -> Kit:
    """Return the kit with a base that knows these labels, which have no recordings. No base is thrown away."""
    if not labels:
        return kit
    bases = [base for base in dict.fromkeys((kit.base, *kit.spare_bases, offered)) if base]
    fitting = next((base for base in bases if set(labels) <= _labels_of(base)), None)
    if fitting is None:
        raise UserError("Those sounds come from two kits that hold no recordings. Recall a snapshot instead.")
    if fitting == kit.base:
        return kit
    spare = tuple(base for base in (kit.base, *kit.spare_bases) if base and base != fitting)
    return replace(kit, base=fitting, spare_bases=spare, preset="", changes={})


@lru_cache(8)
def _labels_of(base: Blob | str) -> frozenset[str]:
    dictionary = Dictionary.load_base(base)
    return frozenset(dictionary.labels if dictionary else ())
