"""Chooses a preset from the examples."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from livedetect.core.errors import UserError
from livedetect.core.labels import BACKGROUND, drum_name, pitch_of, spell
from livedetect.learning.examples.reading import SHORTEST_SECONDS, SILENT_PEAK, prepare, without_dropouts
from livedetect.learning.examples.segments import envelope, find_sounds
from livedetect.learning.examples.sources import SourceFile

PURPOSES = {"drums": "hits", "scene": "everyday sounds", "pitched": "notes", "piano": "struck notes over a wide range"}
FILES_A_LABEL, SECONDS_A_FILE = 6, 30
LEAST_HITS = 0.75  # sets of hits reach 0.9, and everyday sounds, with their knocks and barks, 0.7
PIANO_RANGE = 55  # semitones
SHORT_MARK = 0.2  # seconds, in a table
# In steps of 10 ms: a hit is near its peak at once, or is over quickly, and the next one does not follow on its heels.
SHARP, SHORT, APART = 3, 36, 14
# The share of a sound's power that is in a few partials: in a bell, in a beep, and in a call.
BELL, BEEP, CALL = 0.94, 0.7, 0.25
SIGNAL = 0.55  # of a hit is what those count for, since a kit may have one
SWELLING_MS = 18  # to its peak, which a call needs and a stroke does not


def choose_preset(files: Sequence[SourceFile]) -> str:
    """Notes over a wide range are a piano. Labels that are mostly hits are drums, however long they ring."""
    plain: dict[str, list[SourceFile]] = defaultdict(list)
    for file in files:
        if not file.table and file.label != BACKGROUND:
            plain[file.label].append(file)
    marks: dict[str, list[bool]] = defaultdict(list)
    for event in (event for file in files if file.table for event in file.read_rows().events()):
        marks[event.label].append(event.end - event.onset < SHORT_MARK)
    labels = {*plain, *marks}
    if not plain and _are_drum_keys(marks):
        return "drums"
    pitches = [pitch for label in labels if (pitch := pitch_of(spell(label, True))) is not None and pitch >= 21]
    if 2 * len(pitches) > len(labels):
        return "piano" if max(pitches) - min(pitches) > PIANO_RANGE else "pitched"
    shares = [float(np.mean(own)) for own in marks.values()]
    for own in plain.values():
        if known := [
            share for file in own[:: -(-len(own) // FILES_A_LABEL)] if (share := _share_of_hits(file)) is not None
        ]:
            shares.append(float(np.mean(known)))
    return "drums" if shares and np.mean(shares) > LEAST_HITS else "scene"


def _are_drum_keys(marks: dict[str, list[bool]]) -> bool:
    """MIDI numbers are a kit if they are marked short, a kick or a snare is among them, and all are drums."""
    drums = {drum_name(int(label)) if label.isdecimal() and len(label) < 4 else None for label in marks}
    short = [mark for own in marks.values() for mark in own]
    return None not in drums and bool(drums & {"kick", "snare"}) and sum(short) > LEAST_HITS * len(short)


def said_choice(preset: str, option: str) -> str:
    others = ", ".join(name for name in PURPOSES if name != preset)
    return f"Chose the preset '{preset}', for {PURPOSES[preset]}. {option} chooses another: {others}."


def _share_of_hits(file: SourceFile) -> float | None:
    """By amplitude, so that the breaths between hits count for little."""
    try:
        samples, rate = file.read(SECONDS_A_FILE)
    except UserError:  # reported when it is read for good
        return None
    samples = prepare(without_dropouts(samples, rate), rate, rate)
    if len(samples) < SHORTEST_SECONDS * rate or np.abs(samples).max() < SILENT_PEAK:
        return None
    step = round(rate / 100)
    spans = [(start, end) for start, end in find_sounds(samples, rate, "hits") if end > start]
    sounds = [(start // step, envelope(samples[start:end], step)) for start, end in spans]
    struck = [float(_is_hit(levels)) for _, levels in sounds]
    struck *= np.where([_is_signal(samples[start:end], rate) for start, end in spans], SIGNAL, 1)
    for index, ((start, levels), (following, later)) in enumerate(pairwise(sounds)):
        if following - start < APART and abs(later.max() - levels.max()) < 10:
            struck[index] = struck[index + 1] = False
    return float(np.average(struck, weights=[10 ** (levels.max() / 20) for _, levels in sounds])) if sounds else None


def _is_signal(samples: np.ndarray, rate: int) -> bool:
    """A bell, a beep or a call, however brief: it has a pitch above a drum's, and stays near its peak for a while."""
    first, levels = samples[: rate // 3], envelope(samples, round(rate / 500))
    powers = np.abs(np.fft.rfft(first * np.hanning(len(first)) ** 0.25, rate // 2)) ** 2  # 2 Hz apart
    tonal = np.sort(powers[100:])[-20:].sum() / (powers.sum() + 1e-20)
    loud, audible = (2 * np.flatnonzero(levels > levels.max() - depth) for depth in (3, 15))  # in ms
    least = CALL if loud[0] >= SWELLING_MS else BEEP if loud[-1] > 0.85 * audible[-1] else BELL
    return bool(loud[-1] >= 50 and tonal > least)


def _is_hit(levels: np.ndarray) -> bool:
    levels = levels - levels.max()
    if np.flatnonzero(levels > -15)[-1] < SHORT:
        return True
    falling = levels[SHORT:].max() < -2 and levels[-len(levels) // 4 :].max() < -5
    smooth = np.convolve(levels.clip(-25), np.ones(5) / 5, "valid")[SHARP:]
    return bool(
        levels[:SHARP].max() > -12 and falling and (smooth - np.minimum.accumulate(smooth))[10:].max(initial=0) < 7
    )
