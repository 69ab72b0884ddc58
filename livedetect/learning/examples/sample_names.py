"""The words in a sample's name: its note or its drum, and what libraries put round them."""

import re
from itertools import pairwise

from livedetect.core.labels import note_name, pitch_of

# A word starts and ends where there is no letter beside it, or where a capital follows a small letter.
_START = r"(?:(?<![^\W\d_])|(?<=[a-z])(?=[A-Z]))"
_END = r"(?:(?![^\W\d_])|(?<=[a-z])(?=[A-Z]))"


def _words(*alternatives: str) -> re.Pattern[str]:
    """Return a pattern for these whole words in any case, where a capital starts a word too."""
    return re.compile(f"{_START}(?i:{'|'.join(alternatives)}){_END}")


_NOTE = re.compile(
    r"(?:(?<![^\W_])|(?<=[a-z0-9])(?=[A-G]))([A-Ga-g])([#♯♭bs]|[-_ ]?(?i:sharp|flat)[-_ ]?)?([0-8])(?!\d)"
)
_DRUM = _words(
    r"(?:kick|kik|bass[-_ ]?drum|snare|snr|hi[-_ ]?hat|(?:open|closed)?hat|(?:floor|rack|hi|lo)?tom)s?",
    "(?:cymbal|crash|ride)s?",
    "(?:china|splash|clap|rim|rimshot|tambourine|cowbell|bongo|conga|shaker|clave|wood[-_ ]?block|triangle)s?",
    "bd|sd|hh|chh|ohh",
)
_KINDS_OF_STROKE = _words("open|closed?|half|pedal|low?|mid|hi|high|floor|rack|left|right|bass|side|cross|drum")
_COUNTED = "v|vl|vel|velo|velocity|dyn|layer|rr|round[-_ ]?robin|take|var|hit|sample|copy"
_LAYER = _words(
    r"p{1,4}|f{1,4}|mp|mf|sfz?|(?:mezzo[-_ ]?)?forte|mezzo[-_ ]?piano|pianissimo|fortissimo|v[hml]",
    "(?:very[-_ ]?)?(?:soft|softer|softest|quiet|medium|med|hard|harder|hardest|loud|louder|loudest)",
    _COUNTED,
)
_CONTAINER = _words(r"samples?|sounds?|audio|wavs?|flac|ogg|aiff?|one[-_ ]?shots?|notes?|hits|k?hz|bits?|mono|stereo")
_WAY_OF_RECORDING = _words(
    "close|near|far|mid|low|high|room|ambient|amb|overheads?|oh|spot|main|decca|tree|mics?|mix|dry|wet|left|right|l|r",
    "sus|sustains?|sustained|stacc?|staccato|long|short|normal|legato|vib|vibrato|non?|pedal|up|down|on|off",
    "layers|velocities|dynamics",
)
_NUMBER = re.compile(r"(?i)\d+(?:in(?![^\W\d_]))?")
# A numbered layer, a tempo or a format, a take's letter after a number, and the number that a name ends with.
_OF_THE_TAKE = re.compile(
    rf"{_words(_COUNTED).pattern}[-_ ]?\d+|(?i:(?:\d+(?:bpm|k|khz|bit)|(?<=\d)[-_ ]?[a-h])(?![^\W_]))|\(?\d+\)?\s*$"
)
_LAYERS_AT_END = re.compile(r"(?i)(?:[-_ .]+(?:(?:v|vl|vel|rr|layer|dyn)[-_ ]?\d+|pp+|mp|mf|ff+)(?:[-_ .]+\d+)?)+$")
_SEPARATORS = r"(?:[-_ .,()\[\]]|(?<![A-Ga-g])#)"


def without_take(stem: str) -> str:
    """Drop a take number (`kick_02`, `kick2`, `kick (2)`, `C4-1`), but not a note's octave or a bare number."""
    stem = stem.strip()
    if pitch_of(stem) is not None:
        return stem
    apart = re.fullmatch(r"(.+?)[-_ .]+(?:take[-_ ]?)?\(?\d+\)?", stem, re.IGNORECASE)
    joined = re.fullmatch(r"(.*[^\W\d])\d+", stem)
    match = apart or joined
    return match[1] if match else stem


def without_layers(stem: str) -> str:
    """Drop the take, numbered layers, round robins and dynamics from a name's end, as in `bell_ff_v2_rr1`."""
    name = stem.strip()
    remark = re.fullmatch(r"(.*\d)[-_ ]*\((.+)\)", name)
    if remark and is_generic(remark[2]):
        name = remark[1]
    name = _LAYERS_AT_END.sub("", name)
    return without_take(name if name else stem)


def without_track(name: str) -> str:
    """Drop a track number from a name's start, so that `02 Snare` is `Snare`."""
    return re.sub(r"^\d\d[-_ .]+(?=\D)", "", name)


def notes_in(name: str) -> list[str]:
    """Return the notes in a name: only those in capitals if there are any, and none for a run such as `G3B3`."""
    pitch = pitch_of(name.strip())
    if pitch is not None:
        return [note_name(pitch)]
    found = list(_NOTE.finditer(name))
    if any(left.end() == right.start() for left, right in pairwise(found)):
        return []
    capitals = [match for match in found if match[1].isupper()]
    if capitals:
        found = capitals
    pitches = []
    for match in found:
        letter, accidental, octave = match.groups("")
        sign = accidental.strip("-_ ").lower().replace("sharp", "#").replace("flat", "b")
        pitches.append(pitch_of(letter + sign + octave))
    return [note_name(pitch) for pitch in pitches if pitch is not None]


def doubtful_note(name: str) -> str | None:
    """Return a note that runs into a word, or stands apart from its octave, as in `pianoc4` or `C 4`."""
    found = re.findall(r"([a-g][#b]?)[-_ ]?([0-8])(?!\d)", name, re.IGNORECASE)
    pitch = pitch_of("".join(found[0])) if found else None
    return None if pitch is None else note_name(pitch)


def lowest_note(name: str) -> str | None:
    """Return a name's note in the octave -1, which reads like a take's number."""
    match = re.search(r"(?<![^\W_])[A-G][#b]?-1(?!\d)", name)
    return match[0] if match and pitch_of(match[0]) is not None else None


def surely_a_note(name: str) -> bool:
    """Return whether the note in a name can be nothing else. In `dog_a1` it may be a take."""
    return any(match[1].isupper() or match[2] for match in _NOTE.finditer(name)) or is_generic(_NOTE.sub("", name))


def drum_in(name: str) -> str | None:
    match = _DRUM.search(name)
    return match[0] if match else None


def _without_take_marks(name: str) -> str:
    """Blank out what only marks a take. Notes are kept whole, though one may end the name with its octave."""
    notes = [match.span() for match in _NOTE.finditer(name)]
    return _OF_THE_TAKE.sub(lambda m: m[0] if any(a <= m.start() < b for a, b in notes) else " ", name)


def numbers_in(name: str) -> list[str]:
    """Return the numbers that may tell drums apart: `11in` in `conga_11in_2`, `606` in `606_snare`."""
    return _NUMBER.findall(_NOTE.sub(" ", _without_take_marks(name)))


def has_take_number(name: str) -> bool:
    return _without_take_marks(name) != name


def words_in(name: str, numbers: bool = False, notes: bool = False) -> list[str]:
    """Split a name into words and separators by turns, without its dynamics, its layers and its take."""
    bare = _without_take_marks(name)
    bare = bare if notes else _NOTE.sub(" ", bare)
    bare = _LAYER.sub(lambda m: m[0] if notes and _NOTE.match(bare, m.start()) else " ", bare)
    bare = bare if numbers or notes else _NUMBER.sub(" ", bare)
    return re.split(f"({_SEPARATORS}+)", re.sub(f"^{_SEPARATORS}+|{_SEPARATORS}+$", "", bare))


def bare_name(name: str) -> str:
    """Return a key that is the same for names that differ only in their numbers, notes, dynamics and spelling."""
    return "".join(words_in(name)[::2]).lower()


def tells_drums_apart(word: str) -> bool:
    return bool(_DRUM.search(word) or _KINDS_OF_STROKE.fullmatch(word))


def is_container(folder: str) -> bool:
    """Return whether a folder's name says only that it holds audio, as `Samples` does."""
    return bool(_CONTAINER.search(folder)) and not re.search(r"[^\W\d_]", _CONTAINER.sub("", folder))


def is_generic(name: str) -> bool:
    """Return whether a name is not that of a sound, as `Samples`, `ff`, `Layer 2` and `Close mics` are not."""
    for words in (_CONTAINER, _LAYER, _WAY_OF_RECORDING):
        name = words.sub(" ", name)
    return not re.search(r"[^\W\d_]", name)
