"""What a stream starts with: the dictionary that was named, or the last Save of it."""

import os
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from livedetect.core.errors import UserError
from livedetect.dictionary import Dictionary
from livedetect.dictionary.file import BUNDLED_FOLDER, checksum
from livedetect.dictionary.kit import Snapshot, Values
from livedetect.dictionary.values import as_learned, label_in, own_values
from livedetect.ipc.messages import Notice
from livedetect.saving import earlier_releases
from livedetect.saving.places import Place
from livedetect.settings import LIVE_KEYS


class Opened(NamedTuple):
    place: Place
    dictionary: Dictionary | None
    path: Path  # that Save writes
    checksum: str  # of that file, as it was
    stands_for: str
    snapshots: tuple[Snapshot, ...]
    notices: list[Notice]
    takes: tuple[Path, ...] = ()  # the folders of an earlier release's takes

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
    named, path, notices, stands_for = place.dictionary, place.fallback, [], place.name
    is_own_file = bool(named) and named is not None and named.parent != BUNDLED_FOLDER
    before = checksum(named) if named and is_own_file else ""
    dictionary = Dictionary.load(named) if named else None
    stands_for += f":{before}" * is_own_file
    may_write = named and is_own_file and os.access(named, os.W_OK) and os.access(named.resolve().parent, os.W_OK)
    if named and dictionary and (_is_same(named, path) or (place.in_place and may_write)):
        path, stands_for = named, dictionary.kit.stands_for
    snapshots, takes = dictionary.kit.snapshots if dictionary else (), tuple[Path, ...]()
    try:
        is_elsewhere = place.fallback.exists() and not (named and _is_same(named, place.fallback))
        saved = Dictionary.load(place.fallback) if is_elsewhere else None
        if saved and saved.kit.stands_for.partition(":")[0] == place.name.partition(":")[0] and path == place.fallback:
            dictionary, notice = _instead(dictionary, saved, stands_for, place)
            snapshots, notices = saved.kit.snapshots, [notice] * (not place.fresh)
        elif earlier_releases.may_have_left_files(place, dictionary):
            takes = earlier_releases.take_folders(place)
            dictionary, snapshots, notices = earlier_releases.restored(place, dictionary, snapshots)
        elif dictionary and dictionary.kit.given is not None and not place.fresh:
            notices = [Notice(f"Restored the Save in {named}. --fresh starts without its settings.")]
    except (UserError, OSError) as error:
        notices = [Notice(f"Starting without what was saved. {error}", True)] * (not place.fresh)
    if dictionary and place.fresh:
        dictionary = as_learned(dictionary)
        dictionary = replace(dictionary, kit=replace(dictionary.kit, given=None))
    return Opened(
        place, dictionary, path, before if path == named else checksum(path), stands_for, snapshots, notices, takes
    )


def _instead(
    named: Dictionary | None, saved: Dictionary, stands_for: str, place: Place
) -> tuple[Dictionary | None, Notice]:
    if place.fresh or not named or saved.kit.stands_for == stands_for:
        notice = Notice(f"Restored the Save in {place.fallback}. --fresh starts without it.")
        return named if place.fresh else saved, notice
    return earlier_releases.with_saved_values(named, own_values(saved), saved.kit.given or {}), Notice(
        f"{place.dictionary} has changed since the last Save, so it is used with the settings and snapshots of "
        f"{place.fallback}, but without the sounds taught there. 'livedetect edit --export' writes those out.",
        True,
    )
