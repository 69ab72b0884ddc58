"""Random music for the rehearsal: lines, chords, octaves and repeated notes."""

from typing import NamedTuple

import numpy as np

from livedetect.learning.augment.synthesis import log_uniform

SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 11), tuple(range(12)))


class Note(NamedTuple):
    onset: float
    offset: float
    pitch: int
    loudness: float  # dB, round 0
    slurred: bool


def compose(rng: np.random.Generator, low: int, high: int, seconds: float, sustained: bool) -> list[Note]:
    """Return one to three lines of notes between two pitches, over harmonies that change with each bar."""
    pulse = log_uniform(rng, 0.11 if sustained else 0.075, 0.45)
    times = np.cumsum(pulse * rng.uniform(0.9, 1.1, int(seconds / pulse) + 40)) + rng.uniform(0, 1) ** 3 - 0.9 * pulse
    scale = np.array(SCALES[rng.choice(3, p=[0.5, 0.3, 0.2])]) + rng.integers(12)
    bar = int(rng.choice([3, 4, 6, 8]))
    harmonies = [
        scale[(rng.integers(len(scale)) + np.arange(0, rng.choice([5, 7]), 2)) % len(scale)] % 12 for _ in times[::bar]
    ]
    pedal = 0 if sustained else rng.choice([0, 0.5, 1], p=[0.6, 0.2, 0.2])
    pedalled = rng.random(len(harmonies)) < pedal
    swell = np.cumsum(rng.normal(0, 1.6 * np.sqrt(pulse), len(times)))
    lines = rng.choice([1, 2, 3], p=[0.55, 0.3, 0.15] if sustained else [0.2, 0.45, 0.35])
    wide = rng.random() < 0.25  # most music keeps to the middle of the instrument
    centres = np.sort(low + (high - low) * (rng.random(lines) if wide else rng.beta(4, 4, lines)))
    notes = []
    for centre in centres:
        stride = int(rng.choice([1, 1, 1, 2, 2, 3, 4, 8]))
        size = 1 if rng.random() < (0.8 if sustained else 0.5) else int(rng.integers(2, 6))
        in_octaves = rng.random() < 0.15
        repeat_share = rng.choice([0.03, 0.15, 0.6])
        rest_share = rng.choice([0.02, 0.15, 0.4])
        articulation = rng.choice([rng.uniform(0.3, 1), rng.uniform(0.9, 1.25)])
        level = rng.normal(0, 3)
        spread = rng.choice([0.003, 0.008, 0.02])
        follows_harmony = size > 1 or rng.random() < 0.4  # or else it moves along the scale
        position = centre
        pitches = [round(centre)]
        step = 0
        joined = False
        while times[step] < seconds:
            length = stride * int(rng.choice([1, 1, 1, 1, 2, 3]))
            if rng.random() > repeat_share:
                position += rng.normal(0, 4.5 if follows_harmony else 2.5) + 0.2 * (centre - position)
                classes = harmonies[step // bar] if follows_harmony else scale % 12
                pitches = _chord(rng, position, classes, size, in_octaves)
            silent = rng.random() < rest_share
            for pitch in [] if silent else pitches:
                onset = max(0.0, times[step] + rng.normal(0, spread))
                offset = onset + max(0.05, (times[step + length] - times[step]) * articulation * rng.uniform(0.85, 1.1))
                if pedalled[step // bar]:
                    offset = max(offset, times[(step // bar + 1) * bar])
                if low <= pitch <= high:
                    notes.append(Note(onset, offset, pitch, level + swell[step] + rng.normal(0, 3), joined))
            joined = articulation > 0.9 and not silent
            step += length
    return _one_at_a_time(notes)


def _chord(rng: np.random.Generator, position: float, classes: np.ndarray, size: int, octaves: bool) -> list[int]:
    """Return `size` pitches of these pitch classes near a position, or at most two in the bass."""
    allowed = set(classes.tolist())
    near = sorted(
        (p for p in range(round(position) - 14, round(position) + 15) if p % 12 in allowed),
        key=lambda p: abs(p - position),
    )
    count = min(size, 2) if position < 42 else size
    pitches = [near[0], *rng.permutation(near[1 : count + 2])[: count - 1].tolist()]
    return [*pitches, min(pitches) + 12] if octaves else pitches


def _one_at_a_time(notes: list[Note]) -> list[Note]:
    """End each note before its key is struck again, and drop a stroke that comes too soon."""
    kept: list[Note] = []
    for note in sorted(notes, key=lambda note: (note.pitch, note.onset)):
        if kept and kept[-1].pitch == note.pitch:
            if note.onset - kept[-1].onset < 0.07:
                continue
            if kept[-1].offset > note.onset - 0.05:
                note = note._replace(slurred=False)
            kept[-1] = kept[-1]._replace(offset=min(kept[-1].offset, note.onset))
        kept.append(note)
    return kept
