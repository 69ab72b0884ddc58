"""Real drummers' performances, played on kits that are put together anew for each scene."""

import re
from collections import defaultdict
from pathlib import Path

import mido
import numpy as np
import soxr
from scipy.signal import fftconvolve

from bundle.distractors import band, distractor
from bundle.episodes import random_room
from bundle.library import levelled, peak_level, read
from bundle.modelled_drums import ride, tom
from bundle.singer import song
from bundle.synthetic_hits import RATE
from livedetect.core.events import Event
from livedetect.learning.augment.acoustics import dulled, rms, room_noise, squashed
from livedetect.learning.augment.synthesis import (
    Playback,
    decibels,
    log_uniform,
    play,
    random_echoes,
    random_filters,
)
from livedetect.learning.examples.material import Recording

SECONDS = 5.0
# Each articulation's label, its keys in the performances (Roland's), in a sound font, and its names among the samples.
ARTICULATIONS = {
    "kick": (
        "kick",
        (36,),
        (35, 36),
        r"^kick/|kicks?-(?!sdbkit-sub|hardeat)|drums-kick|bd-(ada"
        r"|klub|sone|zome|tek|haus)|drum-bass|heavy-kick",
    ),
    "snare": (
        "snare",
        (38, 40),
        (38, 40),
        r"^snare/|/1\d\w?-(basic|brush|muted)-oh-s[nbm]|/snares?-(?!.*(roll"
        r"|stick))|snare-hitns|/sn-|drum-snare|garage-city",
    ),
    "stick": ("snare", (37,), (37,), r"/1\d\w?-basic-oh-ss|xstick"),
    "closed": (
        "hihat",
        (42, 22),
        (42,),
        r"^hihat/(h[ct]_|Hihatclosed)|/closed-|hats-hat|hatclsd|brd-(closed|tight)|cymbal-closed|hat-light",
    ),
    "pedal": ("hihat", (44,), (44,), r"^hihat/hf_|cymbal-pedal|cymbal-closed|brd-closed"),
    "open": ("hihat", (46, 26), (46,), r"^hihat/(h[hlo]_|Hihatopen)|/open-|hatopen|brd-open|cymbal-open|paiste"),
    "tom": (
        "tom",
        (48, 50, 45, 47, 43, 58),
        (41, 43, 45, 47, 48, 50),
        r"^tom/|toms-tom|drum-tom|/tom-0|/tomh|xxproc-\w+tom",
    ),
    "ride": ("cymbal", (51, 59, 53), (51, 53, 59), r"^cymbal/Ride|ride-(brd|ud)|xxproc-ride|cymbal-soft"),
    "crash": (
        "cymbal",
        (49, 55, 57, 52),
        (49, 52, 55, 57),
        r"^cymbal/(Crash|China)|crash-(brd|ud|pp)|xxproc-crash|cymbal-hard|audiophob/crash",
    ),
}
LEVELS = {
    "kick": 0,
    "snare": 0,
    "stick": -7,
    "closed": -11,
    "pedal": -13,
    "open": -9,
    "tom": -1,
    "ride": -12,
    "crash": -5,
}
LENGTHS = dict.fromkeys(ARTICULATIONS, 0.1) | {"snare": 0.15, "open": 0.4, "tom": 0.3, "ride": 0.4, "crash": 0.6}
TOM_SEMITONES = {48: 2, 50: 2, 45: 0, 47: 0, 43: -3, 58: -3}
LEAST_VELOCITY = 22  # fainter notes are mostly the pads' own crosstalk


def load_drums(corpus: Path, training: Path, rendered: Path):
    """For each articulation, by source: drums, each a list of takes from soft to loud."""
    groups = defaultdict(list)
    for path in sorted(corpus.glob("drums/hits/*/*/*.flac")):
        groups[path.parts[-3], f"{path.parent.name}/" + re.sub(r"vl\d+_rr\d+|^\d+-", "", path.stem)].append(path)
    for source in ("frankensnare", "stargate", "sonicpi", "audiophob"):
        for path in sorted(training.glob(f"hits/{source}/*/*")):
            groups[source, f"{source}/{path.parent.name}"].append(path)
    for path in sorted(rendered.glob("kits/*/*/*.flac")):
        groups[path.parts[-3].partition("-")[0], f"{path.parts[-3]} {path.stem.partition('-')[0]}"].append(path)
    drums = {name: defaultdict(list) for name in ARTICULATIONS}
    for (source, sound), paths in groups.items():
        for name, (_, _, keys, pattern) in ARTICULATIONS.items():
            if int(sound.split()[1]) in keys if " " in sound else re.search(pattern, sound, re.IGNORECASE):
                takes = sorted((_from_attack(read(path, 1.8)) for path in paths), key=peak_level)
                drums[name][source].append([levelled(take) for take in takes])
    rng = np.random.default_rng(0)
    drums["tom"]["modelled"], drums["ride"]["modelled"] = [tom(rng) for _ in range(250)], [ride(rng) for _ in range(60)]
    return drums


def _from_attack(take):
    return take[max(0, np.argmax(np.abs(take) > 0.05 * np.abs(take).max()) - 24) :]


def load_performances(training: Path):
    """Each as rows of time, key and velocity."""
    performances = []
    for path in sorted(training.glob("midi/drums/**/*.mid")):
        now, notes = 0.0, []
        for message in mido.MidiFile(path):
            now += message.time
            if now > 90:
                break
            if message.type == "note_on" and message.velocity >= LEAST_VELOCITY:
                notes.append((now, message.note, message.velocity))
        performances += [np.array(notes)] if len(notes) > 3 else []
    return performances


def _excerpt(performances, rng):
    """Beats and fills, one after the other."""
    parts, now = [], rng.uniform(0.15, 0.6)
    while now < SECONDS:
        notes = performances[rng.integers(len(performances))]
        start = notes[rng.integers(len(notes)), 0] if notes[-1, 0] > 8 else notes[0, 0]
        part = notes[notes[:, 0] >= start - 0.02].copy()
        part[:, 0] = now + (part[:, 0] - part[0, 0]) * rng.uniform(0.9, 1.25)
        parts.append(part[part[:, 0] < SECONDS - 0.06])
        now = part[-1, 0] + rng.uniform(0.15, 0.5)
    return np.concatenate(parts)


def _ornamented(notes, rng):
    """With flams, and ghost notes under the snare's ringing."""
    loud = notes[np.isin(notes[:, 1], (38, 40, 48, 45, 43)) & (notes[:, 2] > 60)]
    added = loud[rng.random(len(loud)) < 0.6].copy()
    added[:, 0] += rng.uniform(0.07, 0.3) if rng.random() < 0.5 else -rng.uniform(0.018, 0.045, len(added))
    added[:, 2] *= rng.uniform(0.2, 0.55)
    both = np.concatenate((notes, added[added[:, 0] < SECONDS - 0.06]))
    return both[np.argsort(both[:, 0])]


def _drummer(drums, performances, rng, length):
    notes, samples, events = _excerpt(performances, rng), np.zeros(length, np.float32), []
    if rng.random() < 0.25:  # time is kept on the other cymbal
        swap = {42: 51, 22: 59, 51: 42, 59: 22}
        notes[:, 1] = [swap.get(key, key) for key in notes[:, 1]]
    if rng.random() < 0.35:  # the snare's part goes round the toms
        moved = np.isin(notes[:, 1], (38, 40)) & (rng.random(len(notes)) < 0.6)
        notes[moved, 1] = rng.choice([48, 45, 43], moved.sum())
    notes = _ornamented(notes, rng) if rng.random() < 0.2 else notes
    hats, range_db, last = notes[np.isin(notes[:, 1], (42, 22, 44, 46, 26)), 0], rng.uniform(14, 32), {}
    kit, cymbal_db = {}, rng.normal(0, 4)
    for time, key, velocity in notes.tolist():
        name = next((name for name, (_, keys, _, _) in ARTICULATIONS.items() if key in keys), None)
        if not name or time - last.get(ARTICULATIONS[name][0], -1) < 0.017 or (name == "pedal" and velocity < 45):
            continue
        label, drum = ARTICULATIONS[name][0], (name, TOM_SEMITONES.get(key, 0))
        if drum not in kit:
            sources = list(drums[name].values())
            own = sources[rng.choice(len(sources), p=(shares := np.sqrt([len(s) for s in sources])) / shares.sum())]
            colour = random_filters(rng, RATE, 4, 4), random_echoes(rng, RATE, 0.4, 0.003)
            level = LEVELS[name] + rng.normal(0, 3.5) + cymbal_db * (label in ("hihat", "cymbal"))
            damping = rng.choice([0, log_uniform(rng, 2, 25)]) * (label != "cymbal")
            kit[drum] = (
                own[rng.integers(len(own))],
                drum[1] + rng.normal(0, 3 if label == "tom" else 1.8),
                level,
                damping,
                colour,
            )
        takes, semitones, level, damping, colour = kit[drum]
        take = takes[int(np.clip(velocity / 128 + rng.normal(0, 0.15), 0, 0.999) * len(takes))]
        hold = (hats[hats > time + 0.02].min(initial=9) - time) * RATE if label == "hihat" else 1e12
        gain = decibels(level + range_db * np.log10(velocity / 110)) * rng.choice([-1, 1])
        play(
            samples,
            round(time * RATE),
            take,
            Playback(gain, 2 ** (rng.normal(semitones, 0.1) / 12), hold, 700.0, damping / RATE),
            *colour,
        )
        events.append(Event(time + 0.0005, time + min(LENGTHS[name], hold / RATE), label))
        last[label] = time
    return samples, events


def _band(library, readers, rng, length, grid):
    """It may have a singer, whose consonants are no hi-hat."""
    played = band(library, rng, length, grid)
    voice = soxr.resample(song(readers, rng).samples[: length // 2], 1, 2, "LQ") if rng.random() < 0.4 else 0 * played
    return played / np.float32(rms(played)) + voice * np.float32(decibels(rng.uniform(-8, 2)) / rms(voice))


def make_scene(library, readers, drums, performances, rng, mode=""):
    length = round(SECONDS * RATE)
    mode = mode or rng.choice(["alone", "band", "over", "instead"], p=[0.43, 0.4, 0.03, 0.14])
    samples, events = (
        _drummer(drums, performances, rng, length) if mode != "instead" else (np.zeros(length, np.float32), [])
    )
    grid = np.unique(np.round([event.onset for event in events] or np.arange(0.2, SECONDS, 0.25), 2))
    grid = grid[np.diff(grid, prepend=-1) > 0.08]
    if mode == "band":
        other = _band(library, readers, rng, length, grid)
        samples = dulled(samples, rng, RATE, 7000, 14000) if rng.random() < 0.3 else samples
        samples += other * np.float32(rms(samples) * decibels(rng.uniform(-10, 8)) / rms(other))
    elif mode != "alone":
        level = rms(samples) * decibels(rng.uniform(-15, 0)) if events else 1
        samples += distractor(library, rng, length, grid, [0.45, 0.25, 0.2, 0.1]) * np.float32(level)
    samples = fftconvolve(samples, random_room(library, rng))[:length]
    samples = squashed(samples, rng) if rng.random() < 0.3 else samples
    samples += room_noise(rng, RATE, length) * np.float32(rms(samples) * decibels(rng.uniform(-65, -25)))
    return Recording((samples * (decibels(rng.uniform(-42, -20)) / rms(samples))).astype(np.float32), events)
