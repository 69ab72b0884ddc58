"""The words in a sample's name: its note or its drum, and what libraries put round them."""

import re
from itertools import pairwise

from livedetect.core.labels import note_name, pitch_of

_START, _END = r"(?:(?<![^\W\d_])|(?<=[a-z])(?=[A-Z]))", r"(?:(?![^\W\d_])|(?<=[a-z])(?=[A-Z]))"


def _words(*alternatives: str) -> re.Pattern[str]:
    """Whole words in any case, where a capital starts a word too."""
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
    """Drops a take number (`kick_02`, `kick2`, `kick (2)`, `C4-1`), but not a note's octave or a bare number."""
    stem = stem.strip()
    if pitch_of(stem) is not None:
        return stem
    apart = re.fullmatch(r"(.+?)[-_ .]+(?:take[-_ ]?)?\(?\d+\)?", stem, re.IGNORECASE)
    joined = re.fullmatch(r"(.*[^\W\d])\d+", stem)
    return match[1] if (match := apart or joined) else stem


def without_layers(stem: str) -> str:
    """Also drops numbered layers and round robins, and dynamics, from the end: `bell_ff_v2_rr1`."""
    remark = re.fullmatch(r"(.*\d)[-_ ]*\((.+)\)", stem.strip())
    return without_take(_LAYERS_AT_END.sub("", remark[1] if remark and is_generic(remark[2]) else stem.strip()) or stem)


def without_track(name: str) -> str:
    """`02 Snare` is `Snare`."""
    return re.sub(r"^\d\d[-_ .]+(?=\D)", "", name)


def notes_in(name: str) -> list[str]:
    """Those in capitals, if there are any. None for a run of notes, such as `G3B3`."""
    if (pitch := pitch_of(name.strip())) is not None:
        return [note_name(pitch)]
    found = list(_NOTE.finditer(name))
    if any(left.end() == right.start() for left, right in pairwise(found)):
        return []
    signs = {"sharp": "#", "flat": "b"}
    pitches = [
        pitch_of(match[1] + signs.get(sign := (match[2] or "").strip("-_ ").lower(), sign) + match[3])
        for match in [match for match in found if match[1].isupper()] or found
    ]
    return [note_name(pitch) for pitch in pitches if pitch is not None]


def doubtful_note(name: str) -> str | None:
    """One that runs into a word, or stands apart from its octave: `pianoc4`, `C 4`."""
    found = re.findall(r"([a-g][#b]?)[-_ ]?([0-8])(?!\d)", name, re.IGNORECASE)
    pitch = pitch_of("".join(found[0])) if found else None
    return None if pitch is None else note_name(pitch)


def lowest_note(name: str) -> str | None:
    """In the octave -1, which reads like a take."""
    match = re.search(r"(?<![^\W_])[A-G][#b]?-1(?!\d)", name)
    return match[0] if match and pitch_of(match[0]) is not None else None


def surely_a_note(name: str) -> bool:
    """Not so in `dog_a1`, which may be a take."""
    return any(match[1].isupper() or match[2] for match in _NOTE.finditer(name)) or is_generic(_NOTE.sub("", name))


def drum_in(name: str) -> str | None:
    return match[0] if (match := _DRUM.search(name)) else None


def _without_take_marks(name: str) -> str:
    """Notes are kept whole, though one may end the name with its octave."""
    notes = [match.span() for match in _NOTE.finditer(name)]
    return _OF_THE_TAKE.sub(lambda m: m[0] if any(a <= m.start() < b for a, b in notes) else " ", name)


def numbers_in(name: str) -> list[str]:
    """Those that may tell one drum from another: `11in` in `conga_11in_2`, `606` in `606_snare`."""
    return _NUMBER.findall(_NOTE.sub(" ", _without_take_marks(name)))


def has_take_number(name: str) -> bool:
    return _without_take_marks(name) != name


def words_in(name: str, numbers: bool = False, notes: bool = False) -> list[str]:
    """The name in pieces, words and separators by turns, without its dynamics, its layers and its take."""
    bare = _without_take_marks(name)
    bare = bare if notes else _NOTE.sub(" ", bare)
    bare = _LAYER.sub(lambda m: m[0] if notes and _NOTE.match(bare, m.start()) else " ", bare)
    bare = bare if numbers or notes else _NUMBER.sub(" ", bare)
    return re.split(f"({_SEPARATORS}+)", re.sub(f"^{_SEPARATORS}+|{_SEPARATORS}+$", "", bare))


def bare_name(name: str) -> str:
    """The same for names that differ only in their numbers, notes, dynamics and spelling."""
    return "".join(words_in(name)[::2]).lower()


def tells_drums_apart(word: str) -> bool:
    return bool(_DRUM.search(word) or _KINDS_OF_STROKE.fullmatch(word))


def is_container(folder: str) -> bool:
    """Such as `Samples`."""
    return bool(_CONTAINER.search(folder)) and not re.search(r"[^\W\d_]", _CONTAINER.sub("", folder))


def is_generic(name: str) -> bool:
    """It names no sound: `Samples`, `ff`, `Layer 2`, `Close mics`."""
    for words in (_CONTAINER, _LAYER, _WAY_OF_RECORDING):
        name = words.sub(" ", name)
    return not re.search(r"[^\W\d_]", name)
