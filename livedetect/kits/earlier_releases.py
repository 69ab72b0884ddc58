"""Reads what earlier releases kept beside a dictionary, and gives it as today's kit. None of it is changed.

No other file knows of a saved state, of snapshots and takes in folders, or of a list of unsaved takes.
"""

import json
import os
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from livedetect.core.errors import UserError, require
from livedetect.core.limits import MOST_TEXT_BYTES, MOST_UNPACKED_BYTES
from livedetect.core.text import read_bytes, read_text
from livedetect.dictionary import Dictionary
from livedetect.dictionary.file import BUNDLED_FOLDER, VERSION, version_of
from livedetect.dictionary.kit import CORRECTION, PLAYING, TAKE, Blob, Kit, Snapshot, StoredExample, from_json
from livedetect.dictionary.slots import known_spelling, slots_of
from livedetect.dictionary.values import as_learned, with_saved_values
from livedetect.files.names import label_in
from livedetect.ipc.messages import Notice
from livedetect.kits.copies import Copies, listed_copies
from livedetect.kits.places import Place
from livedetect.learning.examples.sources import SourceFile, survey
from livedetect.learning.examples.stored import HIDDEN_FOLDERS

STATE_FORMAT = "livedetect saved state"
STATE_SUFFIX = ".saved.json"
UNSAVED_LIST = "unsaved.json"


class Migrated(NamedTuple):
    dictionary: Dictionary | None
    snapshots: tuple[Snapshot, ...]
    notices: tuple[Notice, ...]
    waiting: tuple[StoredExample, ...]  # takes that the dictionary was not learned from
    slots: tuple[str, ...]  # that their labels had
    sources: tuple[str, ...]  # the names of all the takes, within their folders


def may_have_left_files(place: Place, dictionary: Dictionary | None) -> bool:
    """Return whether to look for such files. One of today that was learned anew may still have a Save beside it."""
    if not place.dictionary or not dictionary or version_of(place.dictionary) < VERSION:
        return True
    return dictionary.kit.given is None and not all(_mark(state).exists() for state in _states(place))


def migrated(place: Place, named: Dictionary | None, snapshots: tuple[Snapshot, ...]) -> Migrated:
    """Return the named dictionary with the saved state, the snapshots and the takes that lie beside it."""
    dictionary, snapshots, notices = _restored(place, named, snapshots)
    learned: list[StoredExample] = []
    waiting: list[StoredExample] = []
    for folder, was_learned in _take_folders(place, named, dictionary).items():
        for example in not_yet_in(dictionary, _takes_in(folder)):
            if was_learned and dictionary and example.labels <= set(dictionary.labels):
                learned.append(example)
            else:
                waiting.append(example)
    if dictionary and learned:
        dictionary = _with_its_takes(dictionary, learned)
    slots: tuple[str, ...] = ()
    if waiting and not dictionary:
        with suppress(UserError):
            slots = slots_of(Dictionary.load(place.fallback))
    sources = tuple(example.source for example in (*learned, *waiting))
    return Migrated(dictionary, snapshots, notices, tuple(waiting), slots, sources)


def mark_taken_in(place: Place, sources: Iterable[str]) -> None:
    """Note that the kit's file holds all of it now. The takes are plain copies from here on."""
    Copies(place.takes).adopt(source for source in sources if (place.takes / source).is_file())
    for state in _states(place):
        with suppress(OSError):
            _mark(state).touch()


def not_yet_in(dictionary: Dictionary | None, examples: Iterable[StoredExample]) -> Iterator[StoredExample]:
    """Yield the examples that a dictionary neither holds nor has forgotten, with its spelling of their labels."""
    kit = dictionary.kit if dictionary else Kit()
    held = {example.audio for example in (*kit.examples, *kit.waiting)}
    for example in examples:
        label = known_spelling(example.label, dictionary.labels if dictionary else ())
        if example.audio not in held and label not in kit.forgotten:
            yield replace(example, label=label)


def unsaved_takes(folder: Path) -> tuple[Kit, tuple[str, ...], tuple[str, ...]]:
    """Read a list of unsaved takes. Returns them, the labels' slots, and the take that was being recorded."""
    content = json.loads(read_text(folder / UNSAVED_LIST, MOST_TEXT_BYTES))
    examples = from_json(content["kit"], lambda name: folder).examples
    return Kit(examples), tuple(map(str, content["slots"])), tuple(map(str, content["broken_off"]))


def _states(place: Place) -> list[Path]:
    """Return the saved states that there are: `run`'s, and then the one that `teach` left beside the dictionary."""
    paths = dict.fromkeys(path.with_suffix(STATE_SUFFIX) for path in (place.fallback, place.dictionary) if path)
    return [path for path in paths if os.path.exists(path)]


def _mark(state: Path) -> Path:
    return state.with_name(f".{state.name}.taken-in")


def _restored(
    place: Place, named: Dictionary | None, snapshots: tuple[Snapshot, ...]
) -> tuple[Dictionary | None, tuple[Snapshot, ...], tuple[Notice, ...]]:
    """Return the dictionary as the first saved state has it, and the snapshots of all."""
    dictionary = named
    notices: list[Notice] = []
    by_program = {snapshot.program: snapshot for snapshot in snapshots}
    for path in _states(place):
        try:
            state = json.loads(read_text(path, MOST_TEXT_BYTES))
            require(state["format"] == STATE_FORMAT, "another format")
            if state["version"] > 1:
                raise UserError(f"{path} comes from a later release. Update livedetect.")
            for fields in state["snapshots"]:
                with suppress(UserError):  # its dictionary has gone
                    by_program.setdefault(fields["program"], _snapshot(place, path, fields))
            if state["saved"] and not place.fresh and not notices:
                dictionary, notices = _as_saved(place, named, state["saved"], path)
        except UserError as error:
            notices.append(Notice(f"Starting without what was saved in {path}. {error}", True))
        except (ValueError, KeyError, TypeError, RecursionError, OSError) as error:
            notices.append(Notice(f"Starting without what was saved in {path}, which is damaged ({error}).", True))
    return dictionary, tuple(by_program[program] for program in sorted(by_program)), tuple(notices)


def _snapshot(place: Place, state: Path, fields: dict[str, Any]) -> Snapshot:
    folder = state.with_name(f"{state.name.removesuffix(STATE_SUFFIX)}.snapshots")
    dictionary = Blob.of(read_bytes(folder / f"{fields['program']:d}.ldict", MOST_UNPACKED_BYTES), ".ldict")
    other_kit = "" if fields["name"] == place.name else str(fields["name"])
    return Snapshot(str(fields["title"]), fields["program"], other_kit, dictionary, values=dict(fields["values"]))


def _as_saved(
    place: Place, named: Dictionary | None, saved: dict[str, Any], path: Path
) -> tuple[Dictionary | None, list[Notice]]:
    """Return the dictionary that a saved state names, with its values."""
    require(isinstance(saved["dictionary"], str), "'dictionary' has the wrong type")
    file = Path(os.path.normpath(path.parent / saved["dictionary"]))
    is_named_file = place.dictionary is not None and os.path.realpath(file) == os.path.realpath(place.dictionary)
    if saved["configured_name"] != place.name and not (saved["dictionary"] and is_named_file):
        raise UserError(f"It was saved for the kit '{saved['configured_name']}'.")
    is_elsewhere = bool(saved["dictionary"]) and not is_named_file
    is_outdated = is_elsewhere and saved["configured_checksum"] != _checksum(place.dictionary)
    dictionary = Dictionary.load(file) if is_elsewhere and not is_outdated else named
    if not dictionary:
        return None, []
    given = dict(saved["given"])
    dictionary = with_saved_values(dictionary, given | dict(saved["values"]), given)
    if is_outdated:
        text = (
            f"{place.dictionary} has changed since the last Save, so it lacks what was taught. Save adds those takes."
        )
        return dictionary, [Notice(text, True)]
    kit = replace(dictionary.kit, forgotten=tuple(set(saved["labels"]) - set(dictionary.labels)))
    if saved.get("unfinished"):  # beside it lies the one that it was being learned from
        base = file.with_name(f"{file.name}.base")
        kit = replace(kit, unfinished=True, base=Dictionary.load(base).as_base() if base.exists() else "")
    return replace(dictionary, kit=kit), [Notice(f"Restored the Save in {path}. --fresh starts without it.")]


def _checksum(path: Path | None) -> str:
    """Return a dictionary's checksum as a saved state has it."""
    return f"{zlib.crc32(path.read_bytes()):08x}" if path and path.parent != BUNDLED_FOLDER else ""


def _take_folders(place: Place, named: Dictionary | None, in_use: Dictionary | None) -> dict[Path, bool]:
    """Return the folders of takes, each with whether the dictionary in use was learned from it."""
    is_another = in_use is not None and (named is None or in_use.templates is not named.templates)
    folders = {place.takes: place.dictionary == place.fallback or is_another}
    if place.dictionary:
        folders[place.dictionary.with_name(f"{place.dictionary.stem}-examples")] = True  # `teach` made it
    return {folder: was_learned for folder, was_learned in folders.items() if folder.is_dir()}


def _takes_in(folder: Path) -> Iterator[StoredExample]:
    """Yield a folder's takes, but not the plain copies that later releases have written there."""
    files: list[tuple[str, SourceFile]] = []
    with suppress(UserError):  # there are none
        found = survey([folder], "plain").files
        files += [(TAKE, file._replace(rows=file.read_rows()) if file.table else file) for file in found]
    for kind in (CORRECTION, PLAYING):
        paths = sorted((folder / HIDDEN_FOLDERS[kind]).glob("*/*.wav"))
        files += [(kind, SourceFile(path, label_in(path.parent.name), None, "")) for path in paths]
    copies = listed_copies(folder)
    for kind, file in files:
        name = file.path.relative_to(folder).as_posix()
        if name not in copies:
            with suppress(UserError, OSError, ValueError):  # it stays where it is
                yield file._replace(voice="").stored(kind, name)


def _with_its_takes(dictionary: Dictionary, takes: list[StoredExample]) -> Dictionary:
    """Return the dictionary holding the takes that it was learned from."""
    from livedetect.learning.pipeline import recipe_of
    from livedetect.learning.relearning import completed

    before = completed(dictionary)
    taught = Kit(tuple(takes)).labels
    inherited = tuple(label for label in before.inherited if label not in taught)
    kit = replace(before, examples=(*before.examples, *takes), inherited=inherited)
    if before.inherited and not inherited:
        kit = replace(kit, base="", **recipe_of(as_learned(dictionary).settings))
    return replace(dictionary, kit=kit)
