"""Cuts a file into its sounds, and trims the silence round them."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from livedetect.core.settings.kind import Segmentation
from livedetect.core.settings.kinds import KINDS

WEAKEST_SOUND = 32  # dB below the file's loudest
RISE_TIME = 20  # ms
THUMP_DB = 18  # under the note that follows it


def envelope(samples: np.ndarray, step: int, smoothing: int = 1) -> np.ndarray:
    """Return the level in dB every `step` samples."""
    power = np.square(np.pad(samples, (0, -len(samples) % step)), dtype=np.float64).reshape(-1, step).mean(axis=1)
    return 10 * np.log10(np.maximum(uniform_filter1d(power, smoothing, mode="constant"), 1e-14))


def _past_peak(levels: np.ndarray, length: int) -> np.ndarray:
    """Return, for each level, the highest of the last `length` up to it."""
    return maximum_filter1d(levels, length, origin=(length - 1) // 2, mode="constant", cval=-140)


def find_sounds(samples: np.ndarray, rate: int, sounds: str) -> list[tuple[int, int]]:
    """Return the start and the end of each sound, in samples. `sounds` names their kind."""
    rules = KINDS[sounds].segmentation
    step = max(1, round(rate / 1000))  # so positions below count milliseconds
    levels = envelope(samples, step, rules.smoothing)
    sharp = envelope(samples, step)
    peak = levels.max()
    noise = np.percentile(_past_peak(levels, 30), 5)
    quiet = max(peak - 60, min(noise + 5, peak - 25))
    loud = np.flatnonzero(levels > quiet)
    if not len(loud):
        return []
    least = max(peak - WEAKEST_SOUND, min(noise + 12, peak - 6))
    # After a gap, a new sound comes up quickly; a beating note only creeps back over the threshold.
    resumed = loud[1:][np.diff(loud) > rules.gap].tolist()
    starts = {int(loud[0]), *(at for at in resumed if levels[at : at + max(150, rules.gap)].max() > quiet + 6)}
    before = np.concatenate((np.full(RISE_TIME, np.inf), _past_peak(levels, rules.memory)))[: len(levels)]
    jumped = (levels > before + rules.jump) & (levels > least)
    for position in np.flatnonzero(jumped[1:] & ~jumped[:-1]).tolist():
        starts.add(position - rules.smoothing // 2 - 2)
    found = []
    bounds = _without_false_starts(sorted(starts), levels, least, rules)
    for start, end in pairwise([*bounds, len(levels)]):
        stretch = levels[start:end]
        onset = start + int(np.argmax(sharp[start:end] > max(stretch.max() - rules.onset_depth, quiet)))
        last = start + int(np.flatnonzero(stretch > quiet)[-1]) + 1
        found.append((max(0, onset - 1) * step, min(min(last, onset + rules.longest) * step, len(samples))))
    return found


def _without_false_starts(starts: list[int], levels: np.ndarray, least: float, rules: Segmentation) -> list[int]:
    """Drop what is too weak to be a sound, a key's thump before its note, and a second start within one attack."""
    starts = [start for start in starts if start >= 0]
    peaks = [levels[start:end].max() for start, end in pairwise([*starts, len(levels)])]
    kept: list[int] = []
    for index, (start, peak) in enumerate(zip(starts, peaks, strict=True)):
        soon = index + 1 < len(starts) and starts[index + 1] - start < 2 * rules.memory
        is_thump = soon and peaks[index + 1] > peak + THUMP_DB
        is_same_attack = bool(kept) and start - kept[-1] < 1.5 * rules.memory
        if peak > least and not is_thump and not is_same_attack:
            kept.append(start)
    return kept


def audible_length(samples: np.ndarray, rate: int, depth: float) -> float:
    """Return the seconds until a sound has fallen `depth` dB below its peak for good."""
    step = round(rate / 100)
    levels = envelope(samples, step)
    return float(np.flatnonzero(levels > levels.max() - depth)[-1] + 1) * step / rate
