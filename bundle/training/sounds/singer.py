"""Makes readers sing: their syllables' spectra, drawn out, shape a voice whose pitch follows a melody as singers' do.

No recordings of real singing may be shipped from, so this stands in for them.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import soundfile
from scipy.fft import irfft, rfft
from scipy.ndimage import gaussian_filter, gaussian_filter1d
from scipy.signal import find_peaks

from livedetect.core.events import Event
from livedetect.core.labels import frequency, note_name
from livedetect.learning.augment.random_music import SCALES
from livedetect.learning.augment.synthesis import log_uniform
from livedetect.learning.examples.material import Recording

RATE = 16000  # of all rehearsed notes
SECONDS = 10.0  # of each of their scenes
SIZE, HOP = 640, 160
FRAMES = round(SECONDS * RATE) // HOP
WINDOW = np.hanning(SIZE + 1)[:-1].astype(np.float32)
HERTZ = np.fft.rfftfreq(SIZE, 1 / RATE)


class Reader(NamedTuple):
    envelopes: np.ndarray  # (frames, bins), natural logarithms, with each frame's power at 1
    levels: np.ndarray  # dB over the usual vowel
    voicing: np.ndarray
    syllables: list  # frames: the start, the vowel's start, its middle, its end, and the end
    pitch: float


def _spectra(samples):
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(samples, SIZE // 2), SIZE)[::HOP]
    return rfft(frames * WINDOW)


def load_reader(path):
    power = np.abs(_spectra(soundfile.read(path, dtype="float32")[0])) ** 2 + 1e-9
    lags = irfft(np.sqrt(power) * (HERTZ < 2500) * power**0.2)
    likeness = lags[:, 40:230] / lags[:, :1] / (1 - np.arange(40, 230) / 480)
    voicing = gaussian_filter1d(np.interp(likeness.max(axis=1), (0.35, 0.65), (0, 1)), 1)
    hertz = RATE / np.median(40 + likeness.argmax(axis=1)[voicing > 0.8])
    envelopes = 0.5 * np.log(gaussian_filter1d(power, 0.5 * hertz / HERTZ[1], axis=1))
    envelopes[:, 1.2 * hertz > HERTZ] = np.where(
        voicing[:, None] > 0.5, envelopes[:, np.argmax(1.2 * hertz < HERTZ), None], envelopes[:, 1.2 * hertz > HERTZ]
    )
    levels = 10 * np.log10(np.exp(2 * envelopes).sum(axis=1))
    vowel = gaussian_filter1d(10 * np.log10(power[:, (HERTZ > 300) & (HERTZ < 3000)].sum(axis=1)), 1.5) + 15 * voicing
    middles = find_peaks(vowel, np.percentile(vowel, 95) - 14, distance=10, prominence=4)[0]
    bounds, syllables = [a + vowel[a:b].argmin() for a, b in pairwise([0, *middles, len(vowel)])], []
    for middle, (start, end) in zip(middles, pairwise(bounds), strict=True):
        inside = start + np.flatnonzero((vowel[start:end] > vowel[middle] - 5) & (voicing[start:end] > 0.5))
        if len(inside) > 3 and voicing[middle] > 0.7:
            syllables.append((max(start, inside[0] - 10), inside[0], middle, inside[-1], min(end, inside[-1] + 8)))
    shapes = envelopes - levels[:, None] * np.log(10) / 20
    return Reader(shapes.astype(np.float32), levels - np.median(levels[middles]), voicing, syllables, hertz)


def load_readers(training):
    return [reader for path in sorted(training.glob("speech/*")) if len((reader := load_reader(path)).syllables) > 8]


def _phrases(rng, centre):
    """Each is a list of syllables, and each of those a list of notes: the first frame, the end and the key."""
    scale, pulse = (np.array(SCALES[rng.integers(2)]) + rng.integers(12)) % 12, log_uniform(rng, 15, 36)
    keys = [key for key in range(centre - 9, centre + 10) if key % 12 in scale]
    now, step, melisma = int(rng.integers(14, 80)), int(rng.integers(len(keys))), rng.choice([0.1, 0.25, 0.6])
    while now < FRAMES - 30:
        phrase, count = [], rng.integers(3, 11)
        for index in range(count):
            phrase.append([])
            while not phrase[-1] or (rng.random() < melisma and len(phrase[-1]) < 4):
                move = rng.choice([0, 1, 2, 3, 4], p=[0.28, 0.44, 0.17, 0.07, 0.04]) or int(bool(phrase[-1]))
                move *= rng.choice([-1, 1])
                step += move if 0 <= step + move < len(keys) else -move
                step = int(np.clip(step, 0, len(keys) - 1))
                beats = rng.choice([2, 3, 5, 8]) if index == count - 1 else rng.choice([0.6, 1, 1, 1, 1, 2, 2, 3])
                length = max(11, round(pulse * beats * rng.uniform(0.85, 1.15)))
                if not phrase[-1] or phrase[-1][-1][2] != keys[step]:
                    phrase[-1].append((now, now + length, keys[step]))
                    now += length
        yield phrase
        now += int(rng.integers(25, 110))


def _drift(rng, length, frames):
    noise = gaussian_filter1d(rng.standard_normal(length), frames)
    return noise / noise.std()


def _pitches(rng, notes, length):
    """Scoops, slides that overshoot, a vibrato that grows, falls at the end, and notes that are off, mostly flat."""
    frames, target, extra = np.arange(length), np.full(length, float(notes[0][2])), np.zeros(length)
    depth = rng.choice([0.05, rng.uniform(0.1, 0.5), rng.uniform(0.4, 1)])
    scoops, error = rng.uniform(0.3, 1), rng.uniform(0.08, 0.28)
    vibrato = np.sin(np.cumsum(2 * np.pi * (rng.uniform(4.7, 6.5) + 0.3 * _drift(rng, length, 20)) / 100))
    for start, end, key, is_first, is_last in notes:
        growth = np.clip((frames[start:end] - start - rng.uniform(5, 35)) / 25, 0, 1)
        reached = max(0, start - 4 * is_first + rng.integers(-2, 2))
        target[reached:] = key + np.clip(rng.normal(-0.08, error), -0.55, 0.4)
        extra[start:end] += depth * rng.uniform(0.5, 1) * vibrato[start:end] * growth
        if is_first and rng.random() < scoops:
            reach, age = min(rng.uniform(3, 14), (end - start) / 2.5), np.maximum(frames[start - 8 : end] - start, 0)
            extra[start - 8 : end] += rng.normal(-1.1, 0.8) * np.exp(-((age / reach) ** rng.uniform(1, 2)))
        if is_last and rng.random() < 0.45:
            extra[end - 7 : end + 4] += rng.normal(-0.8, 1) * np.linspace(0, 1, 11) ** 2
    smooth = gaussian_filter1d(target, rng.uniform(1.5, 5))
    smooth += rng.uniform(0, 0.5) * (smooth - gaussian_filter1d(target, 8))
    wobble = rng.uniform(0.05, 0.2) * _drift(rng, length, 9) + rng.uniform(0.02, 0.08) * _drift(rng, length, 1.5)
    return smooth + gaussian_filter1d(extra, 1) + wobble + rng.normal(0, 0.1)


def _voice(rng, pitches, envelopes, voicing):
    hertz = np.interp(np.arange(FRAMES * HOP) / HOP, np.arange(FRAMES), frequency(pitches[:FRAMES]))
    phase, partials = np.pi * (np.cumsum(hertz / RATE) % 1) + 1e-7, np.floor(0.49 * RATE / hertz)
    pulses = (np.sin((2 * partials + 1) * phase) / np.sin(phase) - 1) / np.sqrt(2 * partials)
    breath = log_uniform(rng, 0.01, 0.15) * (1 + HERTZ / rng.uniform(500, 3000))
    tone, noise = (_spectra(part.astype(np.float32))[:FRAMES] for part in (pulses, rng.standard_normal(len(pulses))))
    frames = irfft(envelopes * (voicing * tone + np.minimum(1 - voicing + breath, 1) * noise)) * WINDOW
    out = np.zeros((FRAMES + 3, HOP), np.float32)
    for part in range(4):
        out[part : part + FRAMES] += frames[:, part * HOP : (part + 1) * HOP]
    return out.ravel()[SIZE // 2 :][: FRAMES * HOP]


def song(readers, rng):
    reader, length = readers[rng.integers(len(readers))], 6 * FRAMES
    centre = min(72, round(69 + 12 * np.log2(reader.pitch / 440) + rng.uniform(3, 12)))
    source, sung, held, notes, events = np.zeros(length), np.zeros(length), np.zeros(length), [], []
    following, dynamics = int(rng.integers(len(reader.syllables))), np.zeros(length)
    for phrase in _phrases(rng, centre):
        own = [reader.syllables[(following + index) % len(reader.syllables)] for index in range(len(phrase))]
        following += len(phrase)
        leads = [
            min(vowel - start, (s[-1][1] - s[0][0]) // 3) for (start, vowel, *_), s in zip(own, phrase, strict=True)
        ]
        for syllable, (start, vowel, middle, last, end), lead, next_lead in zip(
            phrase, own, leads, [*leads[1:], 0], strict=True
        ):
            onset = syllable[0][0]
            offset = max(syllable[-1][1] - next_lead, syllable[-1][0] + 6)
            coda = min(end - last, (offset - onset) // 4)
            times = [
                onset - lead - 0.01,
                onset,
                onset + min(middle - vowel, (offset - onset) / 3) + 0.01,
                offset - coda - 2,
                offset,
            ]
            span = slice(onset - lead, offset)
            source[span] = np.interp(
                np.arange(span.start, offset), times, [start, vowel, middle, (middle + last) / 2, end]
            )
            sung[span], dynamics[span.start :] = 1, rng.normal(0, 2) - reader.levels[middle]
            held[onset + 1 : offset - coda] = 1
            for index, (first, stop, key) in enumerate(syllable):
                notes.append((first, min(stop, offset), key, not index, stop >= offset))
                events.append(Event((first - 1.5 * (not index)) / 100, min(stop, offset) / 100, note_name(key)))
        fade = min(int(rng.integers(4, 30)), offset - onset)
        dynamics[offset - fade : offset] -= np.linspace(0, rng.uniform(3, 15), fade)
    at, share = source[:FRAMES].astype(int).clip(0, len(reader.levels) - 2), (source[:FRAMES] % 1)[:, None]
    shapes = (1 - share) * reader.envelopes[at] + share * reader.envelopes[at + 1]
    shapes = shapes[
        :, np.minimum(np.round(np.arange(len(HERTZ)) * rng.uniform(0.88, 1.08)).astype(int), len(HERTZ) - 1)
    ]
    shapes += rng.normal(0, 0.25) * np.log(1 + HERTZ / 500) + 0.15 * gaussian_filter(
        rng.normal(0, 16, shapes.shape), (7, 6)
    )
    levels = (reader.levels[at] + dynamics[:FRAMES]).clip(-50, 4) * rng.uniform(0.6, 1) + 2 * _drift(rng, FRAMES, 15)
    gains = gaussian_filter1d(10 ** (levels / 20) * sung[:FRAMES], 0.8) + 1e-5
    voicing = gaussian_filter1d(np.maximum(reader.voicing[at], held[:FRAMES]), 0.8)
    envelopes = (np.exp(shapes) * gains[:, None]).astype(np.float32)
    samples = _voice(rng, _pitches(rng, notes, length), envelopes, voicing[:, None].astype(np.float32))
    return Recording(samples, [event for event in events if event.onset < SECONDS])
