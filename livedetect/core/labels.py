"""Labels: which are pitches, how they are spelled and ordered, and their MIDI numbers."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

BACKGROUND = "_background"
DRUM_CHANNEL = 9
FREE_NOTES = (*range(60, 128), *range(60))  # in the order in which labels with no note get them

_NAMES = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"]
_NOTE = re.compile(r"([a-g])([#♯sb♭]?)(-1|[0-9])", re.IGNORECASE)
_ACCIDENTALS = {"": 0, "#": 1, "♯": 1, "s": 1, "b": -1, "♭": -1}

# General MIDI percussion keys. The first of each is the one we send.
DRUM_KEYS = {
    "kick": (36, 35),
    "snare": (38, 40, 37),
    "hihat": (42, 44, 46, 22, 26),  # the last two are the edge of Roland's
    "tom": (45, 41, 43, 47, 48, 50),
    "cymbal": (49, 51, 52, 53, 55, 57, 59),
    "clap": (39,),
    "tambourine": (54,),
    "cowbell": (56,),
    "bongo": (60, 61),
    "conga": (63, 62, 64),
    "shaker": (70, 69),
    "claves": (75,),
    "woodblock": (76, 77),
    "triangle": (81, 80),
}
_DRUM_NOTES = {name: keys[0] for name, keys in DRUM_KEYS.items()} | {
    "bassdrum": 36,
    "rim": 37,
    "closedhihat": 42,
    "openhihat": 46,
    "floortom": 41,
    "crash": 49,
    "ride": 51,
}

_DRUM_NAMES = {key: name for name, keys in DRUM_KEYS.items() for key in keys}


class Labels(NamedTuple):
    """A stream's labels in index order, with the MIDI notes and channels that the user chose for them."""

    stream: str
    labels: tuple[str, ...]
    notes: Mapping[str, int] = {}
    channels: Mapping[str, int] = {}


def pitch_of(label: str) -> int | None:
    """Return the MIDI number of a note name such as C#4, Db4, Cs4 or c#4, or None for another label. C4 is 60."""
    match = _NOTE.fullmatch(label)
    if not match:
        return None
    letter, accidental, octave = match.groups()
    pitch = _NAMES.index(letter.upper()) + _ACCIDENTALS[accidental.lower()] + 12 * (int(octave) + 1)
    return pitch if 0 <= pitch <= 127 else None


def note_name(pitch: int) -> str:
    return f"{_NAMES[pitch % 12]}{pitch // 12 - 1}"


def transposed_label(label: str, semitones: int) -> str:
    pitch = pitch_of(label)
    return label if pitch is None else note_name(pitch + semitones)


def frequency(pitch: float) -> float:
    return 440.0 * 2.0 ** ((pitch - 69) / 12)


def spell(label: str, numbers_are_pitches: bool = False) -> str:
    """Return the one spelling of a label. macOS stores accents decomposed, so they are composed here."""
    label = unicodedata.normalize("NFC", label.strip())
    if numbers_are_pitches and re.fullmatch(r"[0-9]{1,3}", label) and int(label) <= 127:
        return note_name(int(label))
    pitch = pitch_of(label)
    return label if pitch is None else note_name(pitch)


def folded(label: str) -> str:
    """Return a key that is the same for labels that differ only in case or in their kind of space."""
    return " ".join(spell(label).casefold().split())


def spellings(labels: Iterable[str], known: Iterable[str] = ()) -> dict[str, str]:
    """Map each label to one spelling: the known one, or else the commonest. Known labels stay apart."""
    counts = Counter(labels)
    known = list(known)
    commonest_first = [label for label, _ in counts.most_common()]
    chosen: dict[str, str] = {}
    for label in known + commonest_first:
        chosen.setdefault(folded(label), label)
    return {label: label if label in known else chosen[folded(label)] for label in counts}


def drum_name(key: int) -> str | None:
    return _DRUM_NAMES.get(key)


def in_order(labels: Iterable[str]) -> list[str]:
    """Sort the distinct labels: pitches from low to high, then the rest alphabetically."""
    return sorted(set(labels), key=lambda label: (pitch_of(label) is None, pitch_of(label), label.casefold(), label))


@lru_cache(1024)
def midi_note(label: str) -> int | None:
    """Return the MIDI note that stands for a pitch or a General MIDI drum, or None for another label."""
    pitch = pitch_of(label)
    return pitch if pitch is not None else _DRUM_NOTES.get(re.sub(r"[-_ ]", "", label.lower()))


def midi_channel(label: str) -> int:
    """Return a label's MIDI channel, counted from 0. Pitches go on the first, and all else on the tenth."""
    return DRUM_CHANNEL if pitch_of(label) is None else 0


def midi_velocity(velocity: float) -> int:
    return min(127, max(1, round(127 * velocity)))


def typed_names(labels: Iterable[str]) -> dict[str, str]:
    """Return the labels that look like notes and are not spelled as notes are, such as b2, by that spelling."""
    labels = list(labels)
    return {spell(label): label for label in labels if spell(label) not in labels}
