"""Brings true and detected events to the same labels and the same recordings."""

import logging
from collections.abc import Collection
from pathlib import Path, PureWindowsPath

from livedetect.core.errors import UserError
from livedetect.core.events import Event
from livedetect.core.labels import drum_name, midi_note, note_name, pitch_of, spellings
from livedetect.files.recording_names import pair_names
from livedetect.files.tables import Table, relabelled, table_beside, tables_by_name

log = logging.getLogger("livedetect")


def in_terms_of(labels: Collection[str], known: Collection[str]) -> dict[str, str]:
    """Map each label to the known labels' way of writing it. A MIDI number or note may stand for a pitch or a drum."""
    names = spellings(labels, known)
    notes = {label: midi_note(label) for label in known}
    keys = {label: key for label, key in notes.items() if key is not None}
    pitched = {key: label for label, key in keys.items() if pitch_of(label) is not None}
    drums = {key: label for label, key in keys.items() if pitch_of(label) is None}
    families = {drum_name(key): label for key, label in sorted(drums.items(), reverse=True) if drum_name(key)}
    for label, name in names.items():
        is_number = label.isascii() and label.isdecimal() and len(label) <= 3 and int(label) <= 127
        key = int(label) if is_number else pitch_of(label)
        if name in known or key is None:
            continue
        if len(drums) > len(pitched) and (is_number or not pitched):
            names[label] = drums.get(key) or families.get(drum_name(key)) or drum_name(key) or name
        elif pitched:
            names[label] = note_name(key)
    return names


def _labels(table: Table) -> list[str]:
    return [event.label for events in table.files.values() for event in events]


def _renamed(table: Table, known: Collection[str]) -> Table:
    names = in_terms_of(_labels(table), known)
    return table._replace(files={name: relabelled(events, names) for name, events in table.files.items()})


def _plainness(table: Table) -> int:
    """Rank a table's labels: a name says more than a note, which may stand for a drum, and a note than a number."""
    words = [label for label in _labels(table) if not label.isdecimal()]
    if any(pitch_of(word) is None for word in words):
        return 2
    return 1 if words else 0


def paired_tables(truth: Table, found: Table) -> list[tuple[list[Event], list[Event]]]:
    """Return the true and the detected events of each recording that either table names."""
    truth, found = (_renamed(table.with_numbers_as(""), ()) for table in (truth, found))
    if _plainness(truth) >= _plainness(found):
        found = _renamed(found, set(_labels(truth)))
    else:
        truth = _renamed(truth, set(_labels(found)))
    if not truth.files or not found.files:
        return [(events, []) for events in truth.files.values()] + [([], events) for events in found.files.values()]
    if "" in truth.files or "" in found.files:
        return [(_of_one_recording(truth, found), _of_one_recording(found, truth))]
    partners = pair_names(truth.files, found.files)
    if not partners:
        log.warning(
            "The tables name no recording in common (%s; %s), so nothing can match.", min(truth.files), min(found.files)
        )
    paired = set(partners.values())
    pairs = [(events, found.files[partners[name]] if name in partners else []) for name, events in truth.files.items()]
    return pairs + [([], events) for name, events in found.files.items() if name not in paired]


def _of_one_recording(table: Table, other: Table) -> list[Event]:
    """Return a table's events for the one recording that `other` is of, which only that file's name can tell."""
    if len(table.files) == 1:
        return table.events()
    beside = tables_by_name([other.path])
    names = [name for name in table.files if table_beside(Path(PureWindowsPath(name).name), beside)]
    if len(names) != 1:
        raise UserError(
            f"{table.path} holds the events of {len(table.files)} recordings, and {other.path} does not say which it "
            "is of. Give it a 'file' column, or name it after its recording."
        )
    return table.files[names[0]]
