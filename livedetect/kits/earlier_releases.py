"""Reads what earlier releases kept beside a dictionary: a saved state, snapshots and takes. None of it is changed."""

import json
import os
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from livedetect.core.errors import UserError, require
from livedetect.core.limits import MOST_TEXT_BYTES, MOST_UNPACKED_BYTES
from livedetect.core.text import read_bytes, read_text
from livedetect.dictionary import Dictionary
from livedetect.dictionary.file import BUNDLED_FOLDER, VERSION, version_of
from livedetect.dictionary.kit import CORRECTION, PLAYING, TAKE, Blob, Example, Snapshot, Values
from livedetect.dictionary.values import as_learned, own_values, with_values
from livedetect.files.names import label_in
from livedetect.ipc.messages import Notice
from livedetect.kits.copies import listed_copies
from livedetect.kits.places import Place
from livedetect.learning.examples.sources import SourceFile, survey
from livedetect.learning.examples.stored import HIDDEN_FOLDERS

FORMAT = "livedetect saved state"


def _states(place: Place) -> list[Path]:
    """`run`'s, and then the one that `teach` left beside the dictionary."""
    paths = dict.fromkeys(path.with_suffix(".saved.json") for path in (place.fallback, place.dictionary) if path)
    return [path for path in paths if os.path.exists(path)]


def _mark(state: Path) -> Path:
    return state.with_name(f".{state.name}.taken-in")


def may_have_left_files(place: Place, dictionary: Dictionary | None) -> bool:
    """A file of today that was learned anew may still have such a Save beside it."""
    if not place.dictionary or not dictionary or version_of(place.dictionary) < VERSION:
        return True
    return dictionary.kit.given is None and not all(_mark(state).exists() for state in _states(place))


def mark_taken_in(place: Place) -> None:
    for state in _states(place):
        with suppress(OSError):
            _mark(state).touch()


def with_saved_values(dictionary: Dictionary, values: Values, given: Values) -> Dictionary:
    changed = with_values(as_learned(dictionary), own_values(dictionary) | values)
    return replace(changed, kit=replace(changed.kit, given=given))


def _read_state(path: Path) -> dict[str, Any]:
    content = json.loads(read_text(path, MOST_TEXT_BYTES))
    require(content["format"] == FORMAT, "another format")
    if content["version"] > 1:
        raise UserError(f"{path} comes from a later release. Update livedetect.")
    return dict(content)


def restored(
    place: Place, named: Dictionary | None, snapshots: tuple[Snapshot, ...]
) -> tuple[Dictionary | None, tuple[Snapshot, ...], list[Notice]]:
    dictionary, notices, by_program = named, list[Notice](), {own.program: own for own in snapshots}
    for path in _states(place):
        try:
            state = _read_state(path)
            for own in state["snapshots"]:
                with suppress(UserError):  # its dictionary has gone
                    data = read_bytes(
                        path.parent / f"{path.name[:-11]}.snapshots/{own['program']:d}.ldict", MOST_UNPACKED_BYTES
                    )
                    name = "" if own["name"] == place.name else str(own["name"])
                    facts = str(own["title"]), own["program"], name, Blob.of(data, ".ldict")
                    by_program.setdefault(own["program"], Snapshot(*facts, values=dict(own["values"])))
            if state["saved"] and not place.fresh and not notices:
                dictionary, notices = _as_saved(place, named, state["saved"], path)
        except UserError as error:
            notices.append(Notice(f"Starting without what was saved in {path}. {error}", True))
        except (ValueError, KeyError, TypeError, RecursionError, OSError) as error:
            notices.append(Notice(f"Starting without what was saved in {path}, which is damaged ({error}).", True))
    return dictionary, tuple(own for _, own in sorted(by_program.items())), notices * (not place.fresh)


def _as_saved(
    place: Place, named: Dictionary | None, saved: dict[str, Any], path: Path
) -> tuple[Dictionary | None, list[Notice]]:
    require(isinstance(saved["dictionary"], str), "'dictionary' has the wrong type")
    file, own = Path(os.path.normpath(path.parent / saved["dictionary"])), place.dictionary
    is_elsewhere = saved["dictionary"] and not (own and os.path.realpath(file) == os.path.realpath(own))
    if saved["configured_name"] != place.name and (is_elsewhere or not saved["dictionary"]):
        raise UserError(f"It was saved for the dictionary '{saved['configured_name']}'.")
    is_own_file = own and own.parent != BUNDLED_FOLDER
    now = f"{zlib.crc32(own.read_bytes()):08x}" if own and is_own_file else ""
    outdated = is_elsewhere and saved["configured_checksum"] != now
    dictionary = Dictionary.load(file) if is_elsewhere and not outdated else named
    notice = Notice(f"Restored the Save in {path}. --fresh starts without it.")
    if outdated:
        notice = Notice(
            f"{own} has changed since the last Save, so it lacks what was taught. Save adds those takes.", True
        )
    if not dictionary:
        return None, []
    values, given = dict(saved["values"]), dict(saved["given"])
    dictionary = with_saved_values(dictionary, given | values, given)
    kit = replace(dictionary.kit, forgotten=() if outdated else tuple(set(saved["labels"]) - set(dictionary.labels)))
    if saved.get("unfinished") and not outdated:  # beside it lies the one that it was being learned from
        base = file.with_name(f"{file.name}.base")
        kit = replace(kit, unfinished=True, base=Dictionary.load(base).as_base() if base.exists() else "")
    return replace(dictionary, kit=kit), [notice]


def take_folders(place: Place, named: Dictionary | None, in_use: Dictionary | None) -> dict[Path, bool]:
    """With whether the dictionary in use was learned from them: `teach` made it, or a Save."""
    is_a_save = place.dictionary == place.fallback or (in_use and in_use.templates) is not (named and named.templates)
    beside = [place.dictionary.with_name(f"{place.dictionary.stem}-examples")] if place.dictionary else []
    folders = {place.takes: is_a_save} | dict.fromkeys(beside, True)
    return {folder: is_learned for folder, is_learned in folders.items() if folder.is_dir()}


def takes_in(folder: Path) -> Iterator[Example]:
    """Not the plain copies that we have written there ourselves."""
    files, copies = list[tuple[str, SourceFile]](), listed_copies(folder)
    with suppress(UserError):  # there are none
        files += [
            (TAKE, file._replace(rows=file.read_rows()) if file.table else file)
            for file in survey([folder], "plain").files
        ]
    for kind in (CORRECTION, PLAYING):
        paths = sorted((folder / HIDDEN_FOLDERS[kind]).glob("*/*.wav"))
        files += [(kind, SourceFile(path, label_in(path.parent.name), None, "")) for path in paths]
    for kind, file in files:
        if (name := file.path.relative_to(folder).as_posix()) not in copies:
            with suppress(UserError, OSError, ValueError):  # it stays where it is
                yield file._replace(voice="").stored(kind, name)
