"""Labels for the files of one source, from their names and folders. Which word counts shows only in the whole set."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path

from livedetect.core.errors import UserError
from livedetect.core.labels import folded, in_order, note_name, pitch_of, spell
from livedetect.files.names import label_in
from livedetect.files.walk import some_of
from livedetect.learning.examples import sample_names as names
from livedetect.learning.examples.heard_pitch import sound_as_named

Folders = dict[Path, tuple[str, ...]]
"""Each file's folders below the source."""
Labels = dict[Path, str]
RULES = ("auto", "plain", "notes", "drums")
PIANO_KEYS = range(21, 109)
FEWEST_TUNED_DRUMS = 4  # with this many notes, `triangle_C4` is a note and not a drum in a key


def labels_of(files: Folders, rule: str = "auto") -> Labels:
    """Return a label for each file. `rule` is the user's `--labels`."""
    if rule not in RULES:
        raise UserError(f"'labels' says how names become labels, and cannot be {rule!r}. Choose: {', '.join(RULES)}.")
    if rule == "plain":
        return {path: _plain(path, folders) for path, folders in files.items()}
    labels = _by_folders(files, at_top=True)
    if rule == "notes":
        labels |= _numbered_notes(list(files))
        labels |= _notes({path: " ".join(folders) for path, folders in files.items()})
        labels |= _notes({path: path.stem for path in files})
    elif rule == "drums":
        drums = {path: names.drum_in(" ".join((*reversed(folders), path.stem))) for path, folders in files.items()}
        labels |= {path: drum for path, drum in drums.items() if drum}
    return {path: spell(label) for path, label in labels.items()}


def other_rule(labels: Labels) -> str | None:
    """Return the rule that would go by the names of the files, if a folder seems to hold a whole instrument."""
    groups = defaultdict(list)
    for path, label in labels.items():
        groups[label].append(path.stem)
    open_groups = [stems for label, stems in groups.items() if not _is_known(label)]
    if any(len({note for stem in stems for note in names.notes_in(stem)[:1]}) > 1 for stems in open_groups):
        return "notes"
    if any(len({drum.lower() for drum in map(names.drum_in, stems) if drum}) > 1 for stems in open_groups):
        return "drums"
    return None


def kept_apart(labels: Iterable[str]) -> list[str]:
    """Return remarks that say how to merge labels that may be one drum or one note."""
    groups = defaultdict(list)
    for label in in_order(labels):
        notes = names.notes_in(label)
        if names.drum_in(label):
            groups["drums", names.bare_name(label)].append(label)
        elif notes and names.surely_a_note(label):
            groups["notes", notes[0]].append(label)
    return [
        f"{some_of(group, 4)} are kept apart. If they are one sound, put them in one folder, or use --labels {rule}."
        for (rule, _), group in groups.items()
        if len(group) > 1
    ]


def _merges(sorting: Labels, labels: Labels) -> bool:
    """Return whether one of the labels would take in two of the words by which the user has sorted the files."""
    pairs = {(sorting[path], folded(label)) for path, label in labels.items()}
    return len({label for _, label in pairs}) < len(pairs)


def _may_be_sounds(sorting: Labels, labels: Labels) -> bool:
    """Return whether the sorting's words may name sounds, which the labels would merge.

    Words that only sort a library, such as `ff` or `Close`, each hold several labels.
    """
    pairs = {(sorting[path], folded(label)) for path, label in labels.items()}
    return len({word for word, _ in pairs}) == len(pairs) and _merges(sorting, labels)


def _plain(path: Path, folders: tuple[str, ...]) -> str:
    if folders and pitch_of(folders[-1]) is not None:
        return spell(folders[-1])
    return spell(label_in(folders[0]) if folders else names.without_take(path.stem))


def _is_known(label: str) -> bool:
    return pitch_of(label) is not None or bool(names.drum_in(label))


def _by_folders(files: Folders, at_top: bool = False) -> Labels:
    """Label each file by its folder, unless the folders only sort the notes or the drums of one instrument."""
    labels = _by_names([path for path, folders in files.items() if not folders], at_top)
    nested = {path: folders for path, folders in files.items() if folders}
    tops = {folders[0] for folders in nested.values()}
    plain = {path: _plain(path, folders) for path, folders in nested.items()}
    # `teach` records 001.wav and so on, into a folder whose name the user has chosen.
    were_taught = any(re.fullmatch(r"0[01]\d\.wav", path.name) and len(files[path]) == 1 for path in nested)
    if not nested or were_taught:
        return labels | plain
    top_of = {path: folders[0] for path, folders in nested.items()}
    shorter = plain
    are_notes = all(names.notes_in(top) and names.surely_a_note(top) and not names.drum_in(top) for top in tops)
    if len(tops) > 1 and are_notes:
        shorter = _notes(top_of)
    elif all(map(names.drum_in, tops)):
        shorter = {path: spell(names.without_track(label)) for path, label in plain.items()}
    if shorter != plain and not _merges(plain, shorter):
        return labels | shorter
    layers = {top for top in tops if top.lower() != "piano"}  # beside `forte`, it is a dynamic
    if all(map(names.is_generic, layers)) or (len(tops) == 1 and not _is_known(min(tops))):
        inner = _by_folders({path: folders[1:] for path, folders in nested.items()})
        known = [label.lower() for label in inner.values() if _is_known(label)]
        if len(set(known)) > 1 and 2 * len(known) > len(inner) and not _may_be_sounds(top_of, inner):
            return labels | inner
        if len(tops) == 1 and names.is_container(min(tops)) and not any(map(names.is_generic, inner.values())):
            return labels | inner
    return labels | plain


def _by_names(paths: list[Path], at_top: bool) -> Labels:
    """Label files that lie side by side, each by the drum or the note in its name, or else by the name itself."""
    labels = {path: names.without_layers(path.stem) for path in paths}
    drums = {path: drum.lower() for path, drum in _found_in_names(names.drum_in, paths).items()}
    notes = _notes({path: path.stem for path in paths})
    for drum in set(drums.values()):
        strokes = [path for path in drums if drums[path] == drum]
        if all(path in notes for path in strokes) and len({notes[path] for path in strokes}) >= FEWEST_TUNED_DRUMS:
            drums = {path: other for path, other in drums.items() if other != drum}
    notes = {path: note for path, note in notes.items() if path not in drums}
    if not any(names.surely_a_note(path.stem) for path in notes) and not _sound_so(notes):
        notes = {}
    bare_names = {path: names.bare_name(path.stem) for path in notes}
    words = {path: "" if names.is_generic(word) else word for path, word in bare_names.items()}
    if _may_be_sounds(words, notes):
        notes = {path: _joined(names.words_in(path.stem, notes=True)) for path in notes}
    # At the top, a bare number is left for the preset to read.
    rest = [path for path in paths if path not in notes and path not in drums]
    if not (at_top and all(labels[path].isdecimal() for path in rest)):
        doubtful = _found_in_names(names.doubtful_note, rest)
        if len(set(doubtful.values())) > 1 and _sound_so(doubtful):
            notes |= doubtful
        else:
            notes |= _numbered_notes(rest)
    tracks = {path: path.stem[:2] for path in rest if names.without_track(path.stem) != path.stem}
    shorter = {path: names.without_track(labels[path]) for path in tracks}
    numbered = len(tracks) == len(rest) and min(tracks.values(), default="") < "1"
    if numbered and (len(set(tracks.values())) == len(rest) or not _merges(tracks, shorter)):
        labels |= shorter
    return labels | notes | _drums(list(drums))


def _found_in_names(find: Callable[[str], str | None], paths: list[Path]) -> Labels:
    """Return what `find` finds in each file's name, for the files in which it finds anything."""
    found = {path: find(path.stem) for path in paths}
    return {path: word for path, word in found.items() if word}


def _sound_so(notes: Labels) -> bool:
    """Return whether the files sound as the notes that they would be labelled."""
    return bool(notes) and sound_as_named([(path, pitch_of(note) or 0) for path, note in notes.items()])


def _notes(texts: dict[Path, str]) -> Labels:
    """Return the note in each text. Where a text holds several, as `C4_F1` does, it is the one that varies most."""
    in_texts = {path: names.notes_in(text) for path, text in texts.items()}
    found = {path: notes for path, notes in in_texts.items() if notes}
    if not found:
        return {}
    place = max((0, -1), key=lambda place: len({notes[place] for notes in found.values()}))
    lowest = {path: names.lowest_note(text) for path, text in texts.items()}
    labels = {path: note for path, note in lowest.items() if note}
    return labels | {path: notes[place] for path, notes in found.items()}


def _numbered_notes(paths: list[Path]) -> Labels:
    """Label files by the MIDI numbers in their names. Those look like takes' numbers, so the files must sound so."""
    numbers = {path: [int(digits) for digits in re.findall(r"[0-9]{1,9}", path.stem)] for path in paths}
    numbers = {path: found for path, found in numbers.items() if found}
    count = min(map(len, numbers.values()), default=0)
    for place in (*range(count), *range(-count, 0)):
        keys = {path: found[place] for path, found in numbers.items()}
        notes = {path: note_name(key) for path, key in keys.items()}
        if all(key in PIANO_KEYS for key in keys.values()) and len(set(keys.values())) > 1 and _sound_so(notes):
            return notes
    return {}


def _drums(paths: list[Path]) -> Labels:
    """Label drums by the words, numbers and notes that tell them apart, without the words that name the whole kit."""
    groups = defaultdict(list)
    for path in paths:
        groups[names.bare_name(path.stem)].append(path)
    padded = any(number.startswith("0") for path in paths for number in names.numbers_in(path.stem))
    counted = {
        path for group in groups.values() if _count_takes([path.stem for path in group], padded) for path in group
    }
    numbered = any(
        len({tuple(number.lstrip("0").lower() for number in names.numbers_in(path.stem)) for path in group}) > 1
        for group in groups.values()
        if group[0] not in counted
    )
    pieces: dict[Path, list[str]] = {}
    for group in groups.values():
        tuned = len({note for path in group for note in names.notes_in(path.stem)[:1]}) > 1
        pieces |= {path: names.words_in(path.stem, numbered and path not in counted, tuned) for path in group}
    kit: set[str] = set()
    if len({(names.drum_in(path.stem) or "").lower() for path in paths}) > 1:
        kit = set.intersection(*({word.lower() for word in parts[::2]} for parts in pieces.values()))
        kit = {word for word in kit if not names.tells_drums_apart(word)}
    labels = {path: _joined(parts, kit) or names.without_take(path.stem) for path, parts in pieces.items()}
    spellings: dict[str, str] = {}  # `Hi-Hat` and `HiHat` are one
    return {path: spellings.setdefault(re.sub(r"[-_ ](?!\d)", "", label), label) for path, label in labels.items()}


def _count_takes(stems: list[str], padded: bool) -> bool:
    """Return whether the numbers in these names only count the files, as in `Kick 01 (hard)` and `Kick 02 (soft)`."""
    numbers = [names.numbers_in(stem) for stem in stems]
    varying = [place for place in zip(*numbers, strict=False) if len(set(place)) > 1]
    if len(set(map(len, numbers))) > 1 or len(varying) != 1 or len(set(varying[0])) < len(stems):
        return False
    counts = varying[0]
    if not all(map(str.isdecimal, counts)):
        return False
    if all(map(str.startswith, stems, counts)):  # a track's number, or a sample's in a large collection
        return padded or min(map(len, counts)) > 4
    dynamics_differ = len({stem.rpartition(count)[2] for stem, count in zip(stems, counts, strict=True)}) > 1
    return not any(map(names.has_take_number, stems)) and (padded or dynamics_differ)


def _joined(pieces: list[str], left_out: Iterable[str] = ()) -> str:
    """Join the pieces that `words_in` gives into a label, without the words that are `left_out`."""
    pairs = zip(["", *pieces[1::2]], pieces[::2], strict=True)
    kept = [(gap[:1] if gap[:1] in "-_" else " ", word) for gap, word in pairs if word.lower() not in left_out]
    return "".join(gap + word for gap, word in kept).lstrip("-_ ")
