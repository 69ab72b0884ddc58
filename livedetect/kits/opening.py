"""What a stream starts with: the dictionary that was named, or the last Save of it."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from livedetect.core.errors import UserError
from livedetect.core.settings import LIVE_KEYS
from livedetect.dictionary import Dictionary
from livedetect.dictionary.file import BUNDLED_FOLDER, checksum
from livedetect.dictionary.kit import Example, Snapshot, Values
from livedetect.dictionary.values import as_learned, label_in, own_values
from livedetect.ipc.messages import Notice
from livedetect.kits import earlier_releases
from livedetect.kits.places import Place

COPY = ":copy"
"""What a plain copy stands for. Nothing else is ever written over without a backup."""


class Opened(NamedTuple):
    place: Place
    dictionary: Dictionary | None
    path: Path  # that Save writes
    checksum: str  # of that file, as it was
    stands_for: str
    snapshots: tuple[Snapshot, ...]
    notices: list[Notice]
    takes: Mapping[Path, bool] = {}  # the folders of an earlier release's takes, and whether it has learned them
    waiting: tuple[Example, ...] = ()  # of a Save that the dictionary has outdated
    replaces_a_kit: bool = False  # the file that Save writes is another one

    def values(self, given: Values) -> Values:
        """Over the dictionary as it was learned. What is given now wins, unless the user saved over it."""
        then = (self.dictionary and self.dictionary.kit.given) or {}
        new = {key: value for key, value in given.items() if then.get(key) != value}
        own = own_values(self.dictionary) if self.dictionary else {}
        return own | {key: value for key, value in new.items() if key in LIVE_KEYS or label_in(key)}


def _is_same(one: Path, other: Path) -> bool:
    return os.path.realpath(one) == os.path.realpath(other)


def opened(place: Place) -> Opened:
    """Nothing that was saved elsewhere can keep a daemon from starting."""
    named, dictionary = place.dictionary, Dictionary.load(place.dictionary) if place.dictionary else None
    own_file = named if named and named.parent != BUNDLED_FOLDER else None
    before = checksum(own_file) if own_file else ""
    mark, is_fallback = place.name + f":{before}" * bool(own_file), bool(named and _is_same(named, place.fallback))
    may_write = own_file and os.access(own_file, os.W_OK) and os.access(own_file.resolve().parent, os.W_OK)
    start = Opened(place, dictionary, place.fallback, "", mark, dictionary.kit.snapshots if dictionary else (), [])
    if named and dictionary and (is_fallback or (place.in_place and may_write)):
        start = start._replace(path=named, stands_for=dictionary.kit.stands_for.removeprefix(COPY))
    start = start._replace(checksum=before if start.path == own_file else checksum(start.path))
    try:
        saved = Dictionary.load(place.fallback) if place.fallback.exists() and not is_fallback else None
        start = _with_last_save(start, saved, mark)
    except (UserError, OSError) as error:
        start = start._replace(notices=[Notice(f"Starting without what was saved. {error}", True)])
    if not place.fresh:
        return start
    plain = start.dictionary and as_learned(start.dictionary)
    return start._replace(dictionary=plain and replace(plain, kit=replace(plain.kit, given=None)), notices=[])


def _with_last_save(start: Opened, saved: Dictionary | None, mark: str) -> Opened:
    """`saved` is what lies in the fallback, and `mark` is what a Save of the named dictionary stands for."""
    place, named, is_target = start.place, start.dictionary, start.path == start.place.fallback
    if saved and saved.kit.stands_for == mark:
        notice = Notice(f"Restored the Save in {place.fallback}. --fresh starts without it.")
        return start._replace(
            dictionary=named if place.fresh else saved, snapshots=saved.kit.snapshots, notices=[notice]
        )
    if saved and named and is_target and saved.kit.stands_for.startswith(f"{place.name}:"):
        start = start._replace(snapshots=saved.kit.snapshots)
        text = (
            f"{place.dictionary} has changed since the last Save, so it lacks what was taught. Save adds those takes."
        )
        named = earlier_releases.with_saved_values(named, own_values(saved), saved.kit.given or {})
        outdated = start._replace(dictionary=named, waiting=saved.kit.examples, notices=[Notice(text, True)])
        return start if place.fresh else outdated
    start = start._replace(
        replaces_a_kit=bool(saved and is_target and saved.kit.stands_for != COPY and any(saved.kit.blobs()))
    )
    if earlier_releases.may_have_left_files(place, named):
        dictionary, snapshots, notices = earlier_releases.restored(place, named, start.snapshots)
        takes = earlier_releases.take_folders(place, named, dictionary)
        return start._replace(dictionary=dictionary, snapshots=snapshots, notices=notices, takes=takes)
    notice = Notice(f"Restored the Save in {place.dictionary}. --fresh starts without its settings.")
    return start._replace(notices=[notice] * bool(named and named.kit.given is not None))
