"""Labels for the files of one source, from their names and folders. Which word counts shows only in the whole set."""

import re
from collections import defaultdict
from pathlib import Path

from livedetect.files.names import label_in
from livedetect.labels import note_name, pitch_of, spell
from livedetect.learning.examples import sample_names as names
from livedetect.learning.examples.heard_pitch import sound_as_named

Folders = dict[Path, tuple[str, ...]]
"""Each file's folders below the source."""
Labels = dict[Path, str]
FEWEST_TUNED_DRUMS = 4  # with this many notes, `triangle_C4` is a note and not a drum in a key


def labels_of(files: Folders, rule: str = "auto") -> Labels:
    """`rule` is `auto`, or one of `plain`, `notes` and `drums`, as `--labels` has them."""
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
    """The rule that would go by the names of the files, where each folder holds a whole instrument."""
    groups = defaultdict(list)
    for path, label in labels.items():
        groups[label].append(path.stem)
    open_groups = [stems for label, stems in groups.items() if not _is_known(label)]
    if any(len({note for stem in stems for note in names.notes_in(stem)[:1]}) > 1 for stems in open_groups):
        return "notes"
    if any(len({drum.lower() for stem in stems if (drum := names.drum_in(stem))}) > 1 for stems in open_groups):
        return "drums"
    return None


def _plain(path: Path, folders: tuple[str, ...]) -> str:
    if folders and pitch_of(folders[-1]) is not None:
        return spell(folders[-1])
    return spell(label_in(folders[0]) if folders else names.without_take(path.stem))


def _is_known(label: str) -> bool:
    return pitch_of(label) is not None or bool(names.drum_in(label))


def _by_folders(files: Folders, at_top: bool = False) -> Labels:
    """A folder is a label, unless the folders only sort the notes or the drums of one instrument."""
    labels = _by_names([path for path, folders in files.items() if not folders], at_top)
    nested = {path: folders for path, folders in files.items() if folders}
    tops = {folders[0] for folders in nested.values()}
    plain = {path: _plain(path, folders) for path, folders in nested.items()}
    # What `teach` records is named by the user's own word.
    if not nested or any(re.fullmatch(r"0[01]\d\.wav", path.name) and len(own) == 1 for path, own in nested.items()):
        return labels | plain
    if len(tops) > 1 and all(
        names.notes_in(top) and names.surely_a_note(top) and not names.drum_in(top) for top in tops
    ):
        return labels | _notes({path: folders[0] for path, folders in nested.items()})
    drums = {top: names.drum_folder(top) for top in tops}
    if all(map(names.drum_in, tops)) and len({top[:2] for top in tops if top[:2].isdecimal()}) <= len(
        set(drums.values())
    ):
        plain = {path: spell(drums[label]) if label in drums else label for path, label in plain.items()}
    layers = {top for top in tops if top.lower() != "piano"}  # beside `forte`, it is a dynamic
    if all(map(names.is_generic, layers)) or (len(tops) == 1 and not _is_known(min(tops))):
        inner = _by_folders({path: folders[1:] for path, folders in nested.items()})
        known = [label.lower() for label in inner.values() if _is_known(label)]
        if len(set(known)) > 1 and 2 * len(known) > len(inner):
            return labels | inner
        if len(tops) == 1 and names.is_container(min(tops)) and not any(map(names.is_generic, inner.values())):
            return labels | inner
    return labels | plain


def _by_names(paths: list[Path], at_top: bool) -> Labels:
    labels = {path: names.without_layers(path.stem) for path in paths}
    drums = {path: drum.lower() for path in paths if (drum := names.drum_in(path.stem))}
    notes = _notes({path: path.stem for path in paths})
    for drum in set(drums.values()):
        own = [path for path in drums if drums[path] == drum]
        if len({notes.get(path) for path in own}) >= FEWEST_TUNED_DRUMS and all(path in notes for path in own):
            drums = {path: other for path, other in drums.items() if other != drum}
    notes = {path: note for path, note in notes.items() if path not in drums}
    if not any(names.surely_a_note(path.stem) for path in notes) and not _sound_so(notes):
        notes = {}
    # At the top, a bare number is left for the preset to read.
    rest = [path for path in paths if path not in notes and path not in drums]
    if not (at_top and all(labels[path].isdecimal() for path in rest)):
        doubtful = {path: note for path in rest if (note := names.doubtful_note(path.stem))}
        notes |= doubtful if len(set(doubtful.values())) > 1 and _sound_so(doubtful) else _numbered_notes(rest)
    if rest and all(re.match(r"\d\d[-_ .]+\D", path.stem) for path in rest) and min(labels[p] for p in rest) < "1":
        labels |= {path: labels[path][2:].lstrip("-_ .") or labels[path] for path in rest}  # numbered as tracks are
    return labels | notes | _drums(list(drums))


def _sound_so(notes: Labels) -> bool:
    return bool(notes) and sound_as_named([(path, pitch_of(note) or 0) for path, note in notes.items()])


def _notes(texts: dict[Path, str]) -> Labels:
    """Where a name holds several, as `C4_F1` does, the note is the one that varies most."""
    found = {path: notes for path, text in texts.items() if (notes := names.notes_in(text))}
    place = max((0, -1), key=lambda place: len({notes[place] for notes in found.values()}))
    lowest = {path: note for path, text in texts.items() if found and (note := names.lowest_note(text))}
    return lowest | {path: notes[place] for path, notes in found.items()}


def _numbered_notes(paths: list[Path]) -> Labels:
    """A MIDI number looks like a take's, so it counts only if the files sound so."""
    numbers = {path: [int(digits) for digits in re.findall(r"[0-9]{1,9}", path.stem)] for path in paths}
    numbers = {path: own for path, own in numbers.items() if own}
    count = min(map(len, numbers.values()), default=0)
    for place in (*range(count), *range(-count, 0)):
        keys = {path: own[place] for path, own in numbers.items()}
        notes = {path: note_name(key) for path, key in keys.items()}
        if all(21 <= key <= 108 for key in keys.values()) and len(set(keys.values())) > 1 and _sound_so(notes):
            return notes
    return {}


def _drums(paths: list[Path]) -> Labels:
    """Words that tell strokes apart stay. Those in the name of every drum are the kit's."""
    pieces = {path: names.drum_words(path.stem) for path in paths}
    kit: set[str] = set()
    if len({(names.drum_in(path.stem) or "").lower() for path in paths}) > 1:
        kit = set.intersection(*({word.lower() for word in own[::2]} for own in pieces.values()))
        kit = {word for word in kit if not names.tells_drums_apart(word)}
    labels = {}
    for path, own in pieces.items():
        pairs = zip(["", *own[1::2]], own[::2], strict=True)
        kept = [(gap[:1] if gap[:1] in "-_" else " ", word) for gap, word in pairs if word.lower() not in kit]
        labels[path] = "".join(gap + word for gap, word in kept).lstrip("-_ ") or names.without_take(path.stem)
    spellings: dict[str, str] = {}  # `Hi-Hat` and `HiHat` are one
    return {path: spellings.setdefault(re.sub("[-_ ]", "", label), label) for path, label in labels.items()}
