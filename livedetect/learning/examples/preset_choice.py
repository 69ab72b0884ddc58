"""Chooses a preset from the examples."""

import math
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
FILES_A_LABEL = 6
SECONDS_A_FILE = 30
LOWEST_NOTE = 21  # a smaller number is no MIDI note of an instrument
LEAST_HITS = 0.75  # sets of hits reach 0.9, and everyday sounds, with their knocks and barks, 0.7
PIANO_RANGE = 55  # semitones
SHORT_MARK = 0.2  # seconds, in a table
# In steps of 10 ms: a hit is near its peak at once, or is over quickly, and the next one does not follow on its heels.
SHARP = 3
SHORT = 36
APART = 14
# The share of a sound's power that is in a few partials: in a bell, in a beep, and in a call.
BELL = 0.94
BEEP = 0.7
CALL = 0.25
SIGNAL = 0.55  # of a hit is what those count for, since a kit may have one
SWELLING_MS = 18  # to its peak, which a call needs and a stroke does not


def choose_preset(files: Sequence[SourceFile]) -> str:
    """Name the preset for these files. Notes over a wide range are a piano, and hits are drums, even if they ring."""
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
    as_notes = [pitch_of(spell(label, numbers_are_pitches=True)) for label in labels]
    pitches = [pitch for pitch in as_notes if pitch is not None and pitch >= LOWEST_NOTE]
    if 2 * len(pitches) > len(labels):
        return "piano" if max(pitches) - min(pitches) > PIANO_RANGE else "pitched"
    shares = [float(np.mean(are_short)) for are_short in marks.values()]
    for group in plain.values():
        tried = group[:: math.ceil(len(group) / FILES_A_LABEL)]
        known = [share for share in map(_share_of_hits, tried) if share is not None]
        if known:
            shares.append(float(np.mean(known)))
    return "drums" if shares and np.mean(shares) > LEAST_HITS else "scene"


def _are_drum_keys(marks: dict[str, list[bool]]) -> bool:
    """Return whether the labels are the MIDI numbers of a kit: all drums, marked short, with a kick or a snare."""
    drums = {drum_name(int(label)) if label.isdecimal() and len(label) < 4 else None for label in marks}
    short = [mark for are_short in marks.values() for mark in are_short]
    return None not in drums and bool(drums & {"kick", "snare"}) and sum(short) > LEAST_HITS * len(short)


def said_choice(preset: str, option: str) -> str:
    others = ", ".join(name for name in PURPOSES if name != preset)
    return f"Chose the preset '{preset}', for {PURPOSES[preset]}. {option} chooses another: {others}."


def _share_of_hits(file: SourceFile) -> float | None:
    """Return the share of a file's sounds that are hits. They count by amplitude, so breaths count for little."""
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
    """Return whether a sound is a bell, a beep or a call: pitched above a drum, and near its peak for a while."""
    first = samples[: rate // 3]
    levels = envelope(samples, round(rate / 500))
    powers = np.abs(np.fft.rfft(first * np.hanning(len(first)) ** 0.25, rate // 2)) ** 2  # 2 Hz apart
    tonal = np.sort(powers[100:])[-20:].sum() / (powers.sum() + 1e-20)
    loud, audible = (2 * np.flatnonzero(levels > levels.max() - depth) for depth in (3, 15))  # in ms
    if loud[0] >= SWELLING_MS:
        least = CALL
    elif loud[-1] > 0.85 * audible[-1]:
        least = BEEP
    else:
        least = BELL
    return bool(loud[-1] >= 50 and tonal > least)


def _is_hit(levels: np.ndarray) -> bool:
    """Return whether levels in dB, 10 ms apart, are over quickly, or else peak at once and then only fall."""
    levels = levels - levels.max()
    if np.flatnonzero(levels > -15)[-1] < SHORT:
        return True
    falling = levels[SHORT:].max() < -2 and levels[-len(levels) // 4 :].max() < -5
    smooth = np.convolve(levels.clip(-25), np.ones(5) / 5, "valid")[SHARP:]
    is_sharp = levels[:SHARP].max() > -12
    later_rise = (smooth - np.minimum.accumulate(smooth))[10:].max(initial=0)
    return bool(is_sharp and falling and later_rise < 7)
