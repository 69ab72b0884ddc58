"""What a stream starts with: the dictionary that was named, or the last Save of it."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from livedetect.core.errors import UserError
from livedetect.core.settings import LIVE_KEYS
from livedetect.dictionary import Dictionary
from livedetect.dictionary.file import BUNDLED_FOLDER, checksum
from livedetect.dictionary.kit import Kit, Snapshot, StoredExample, Values
from livedetect.dictionary.values import as_learned, label_in, lasting_values, with_saved_values
from livedetect.files.walk import some_of
from livedetect.ipc.messages import Notice
from livedetect.kits import earlier_releases
from livedetect.kits.places import Place

COPY = ":copy"
"""What a plain copy stands for. Nothing else is ever written over without a backup."""


class Opened(NamedTuple):
    """A kit as it was found. Whatever earlier releases left beside it is in it by now."""

    place: Place
    dictionary: Dictionary | None
    path: Path  # that Save writes
    checksum: str  # of that file, as it was
    stands_for: str
    snapshots: tuple[Snapshot, ...] = ()
    waiting: tuple[StoredExample, ...] = ()  # takes that the dictionary lacks, and that Save adds
    earlier_slots: tuple[str, ...] = ()  # that their labels had
    notices: tuple[Notice, ...] = ()
    replaces_a_kit: bool = False  # the file that Save writes is another one
    holders: Mapping[Path, str] = {}  # the files in which its recordings lie, with their checksums
    when_written: Callable[[], None] | None = None

    def values(self, given: Values) -> Values:
        """Return the live values to put over what was learned. What is given now wins, unless it was saved over."""
        if not self.dictionary:
            saved, given_then = {}, {}
        else:
            saved = lasting_values(self.dictionary) | self.dictionary.kit.left_out_values
            given_then = self.dictionary.kit.given or {}
        new = {key: value for key, value in given.items() if given_then.get(key) != value}
        return saved | {key: value for key, value in new.items() if key in LIVE_KEYS or label_in(key)}

    @property
    def kit(self) -> Kit:
        kit = self.dictionary.kit if self.dictionary else Kit()
        return replace(kit, snapshots=self.snapshots, waiting=self.waiting)


def opened(place: Place) -> Opened:
    """Open a kit. Nothing that was saved elsewhere can keep a daemon from starting."""
    start, mark = _as_named(place)
    try:
        start = _with_last_save(start, mark)
    except (UserError, OSError) as error:
        start = start._replace(notices=(Notice(f"Starting without what was saved. {error}", True),))
    if place.fresh:
        start = start._replace(dictionary=_without_saved_values(start.dictionary), notices=())
    holders = {blob.holder for blob in start.kit.blobs() if isinstance(blob.holder, Path)}
    return start._replace(holders={holder: checksum(holder) for holder in holders})


def _is_fallback(place: Place) -> bool:
    return place.dictionary is not None and os.path.realpath(place.dictionary) == os.path.realpath(place.fallback)


def _as_named(place: Place) -> tuple[Opened, str]:
    """Return the named dictionary, and the mark by which a Save in the fallback says that it stands for that."""
    if not place.dictionary:
        return Opened(place, None, place.fallback, checksum(place.fallback), place.name), place.name
    path = place.dictionary
    dictionary = Dictionary.load(path)
    is_user_file = path.parent != BUNDLED_FOLDER
    mark = f"{place.name}:{checksum(path)}" if is_user_file else place.name
    may_write = is_user_file and os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK)
    if _is_fallback(place) or (place.in_place and may_write):
        is_copy = dictionary.kit.stands_for.startswith(COPY)  # once it is saved itself, it no longer is
        start = Opened(place, dictionary, path, checksum(path), "" if is_copy else dictionary.kit.stands_for)
    else:
        start = Opened(place, dictionary, place.fallback, checksum(place.fallback), mark)
    return start._replace(snapshots=dictionary.kit.snapshots, waiting=dictionary.kit.waiting), mark


def _with_last_save(start: Opened, mark: str) -> Opened:
    place = start.place
    named = start.dictionary
    saved = Dictionary.load(place.fallback) if place.fallback.exists() and not _is_fallback(place) else None
    if saved and saved.kit.stands_for == mark:
        return start._replace(
            dictionary=named if place.fresh else saved,
            snapshots=saved.kit.snapshots,
            waiting=saved.kit.waiting,
            notices=(Notice(f"Restored the Save in {place.fallback}. --fresh starts without it."),),
        )
    if saved and start.path == place.fallback:
        if named and saved.kit.stands_for.startswith(f"{place.name}:"):
            return _with_outdated_save(start, named, saved)
        start = start._replace(replaces_a_kit=saved.kit.stands_for != COPY and any(saved.kit.blobs()))
    if earlier_releases.may_have_left_files(place, named):
        found = earlier_releases.migrated(place, named, start.snapshots)
        taken_in = partial(earlier_releases.mark_taken_in, place, found.sources)
        return start._replace(
            dictionary=found.dictionary,
            snapshots=found.snapshots,
            waiting=(*start.waiting, *found.waiting),
            earlier_slots=found.slots,
            notices=found.notices,
            when_written=taken_in,
        )
    if named and named.kit.given is not None:
        notice = Notice(f"Restored the Save in {place.dictionary}. --fresh starts without its settings.")
        return start._replace(notices=(notice,))
    return start


def _with_outdated_save(start: Opened, named: Dictionary, saved: Dictionary) -> Opened:
    """Return the named dictionary, with what can be kept of a Save that was made before that changed."""
    start = start._replace(snapshots=saved.kit.snapshots)
    if start.place.fresh:
        return start
    text = (
        f"{start.place.dictionary} has changed since the last Save, so it lacks what was taught. Save adds those takes."
    )
    return start._replace(
        dictionary=with_saved_values(named, lasting_values(saved), saved.kit.given or {}),
        waiting=tuple(earlier_releases.not_yet_in(named, (*saved.kit.examples, *saved.kit.waiting))),
        notices=(Notice(text, True),),
    )


def _without_saved_values(dictionary: Dictionary | None) -> Dictionary | None:
    if not dictionary:
        return None
    plain = as_learned(dictionary)
    return replace(plain, kit=replace(plain.kit, given=None))


def changed_notice(start: Opened, advice: str = "") -> Notice:
    """Return the news that a kit was read again, after another program had written it. A daemon's Save is a warning."""
    labels = some_of(list(start.dictionary.labels), 12) if start.dictionary else "nothing"
    text = f"Another program has changed {start.place.dictionary or start.path}, which now has: {labels}.{advice}"
    return Notice(text, start.kit.given is not None)


def preset_of(kit: Kit, dictionary: Dictionary | None) -> str:
    """Return the preset that says what a kit's sounds are. It is empty if that is chosen from the sounds."""
    if kit.base and dictionary and not kit.preset:
        return dictionary.settings.kind.preset
    return kit.preset
