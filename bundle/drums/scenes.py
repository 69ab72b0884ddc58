"""Real drummers' performances, played on kits that are put together anew for each scene."""

import re
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import NamedTuple

import mido
import numpy as np
import soxr

from bundle.drums.beaters import CHANCES, Beater, beater, shelf
from bundle.drums.modelled import DRUMS, buzz, membrane, ride
from bundle.drums.rhythm_section import bass, guitar
from bundle.notes.stage import whistles
from bundle.training.mixer import Mixer, Venue
from bundle.training.sounds.distractors import band, distractor, talk
from bundle.training.sounds.library import levelled, peak_level, read, with_treble
from bundle.training.sounds.nothing import nothing
from bundle.training.sounds.singer import song
from bundle.training.sounds.synthetic_hits import RATE
from livedetect.core.events import Event
from livedetect.learning.augment.acoustics import dulled, rms
from livedetect.learning.augment.synthesis import (
    Rendition,
    decibels,
    log_uniform,
    play,
    random_echoes,
    random_filters,
)
from livedetect.learning.examples.material import Recording

SECONDS = 8.0
VENUE = Venue(dulled=0.12, compressed=0.25, squashed=0.25)
JAZZ_KIT = "virtuosity"  # the only one heard from overhead, so its few drums count as many
MOST_DRUMS = 14  # a source with more of one kind is not chosen more often
# Each articulation's label, if it has one; its keys in the performances (Roland's) and in a sound font; its samples.
ARTICULATIONS = {
    "kick": (
        "kick",
        (36,),
        (35, 36),
        r"^kick/|kicks?-(?!sdbkit-sub|hardeat)|drums-kick|bd-(ada"
        r"|klub|sone|zome|tek|haus)|drum-bass|heavy-kick|osity/kick",
    ),
    "snare": (
        "snare",
        (38, 40),
        (38, 40),
        r"^snare/|/1\d\w?-(basic|brush|muted)-oh-s[nbm]|/snares?-(?!.*(roll"
        r"|stick))|snare-hitns|/sn-|drum-snare|garage-city|osity/snare$",
    ),
    "stick": ("", (37,), (37,), r"/1\d\w?-basic-oh-ss|xstick|sidestick"),
    "shaken": ("", (54,), (54, 69, 70, 82, 83), r"tamb|eggshaker|maracas|fxshake|coinshake"),
    "bell": ("", (56,), (56, 67, 68, 75, 76, 77, 80, 81, 85), r"cowbell|claves|castanets|triangle|logdrum|perc-snap"),
    "hand": ("", (63,), (39, 60, 61, 62, 63, 64), r"conga|bongo(?!.*roll)|darbuka|tabla-(na|te|tas)|world/handclap"),
    "closed": (
        "hihat",
        (42, 22),
        (42,),
        r"^hihat/(h[ct]_|Hihatclosed)|/closed-|hats-hat|hatclsd|brd-(closed|tight)|cymbal-closed|hat-light"
        r"|osity/hihat-closed",
    ),
    "pedal": ("hihat", (44,), (44,), r"^hihat/hf_|cymbal-pedal|cymbal-closed|brd-closed|osity/hihat-pedal"),
    "open": (
        "hihat",
        (46, 26),
        (46,),
        r"^hihat/(h[hlo]_|Hihatopen)|/open-|hatopen|brd-open|cymbal-open|paiste|osity/hihat-open",
    ),
    "tom": (
        "tom",
        (48, 50, 45, 47, 43, 58),
        (41, 43, 45, 47, 48, 50),
        r"^tom/|toms-tom|drum-tom|/tom-0|/tomh|xxproc-\w+tom|osity/tom",
    ),
    "ride": ("cymbal", (51, 59, 53), (51, 53, 59), r"^cymbal/Ride|ride-(brd|ud)|xxproc-ride|cymbal-soft|osity/ride"),
    "crash": (
        "cymbal",
        (49, 55, 57, 52),
        (49, 52, 55, 57),
        r"^cymbal/(Crash|China)|crash-(brd|ud|pp)|xxproc-crash|cymbal-hard|audiophob/crash|osity/crash",
    ),
}
LEVELS = {
    "kick": 0,
    "snare": 0,
    "stick": -7,
    "shaken": -10,
    "bell": -8,
    "hand": -6,
    "closed": -11,
    "pedal": -13,
    "open": -9,
    "tom": -1,
    "ride": -12,
    "crash": -5,
}
LENGTHS = dict.fromkeys(ARTICULATIONS, 0.1) | {"snare": 0.15, "open": 0.4, "tom": 0.3, "ride": 0.4, "crash": 0.6}
RINGING = {"open": 1.2, "tom": 2.0, "ride": 2.2, "crash": 2.2}  # seconds of a sample
TOM_SEMITONES = {48: 2, 50: 2, 45: 0, 47: 0, 43: -3, 58: -3}
PULSE_KEYS = (42, 22, 46, 26, 51, 59, 53)  # hi-hats and rides
LEAST_VELOCITY = 22  # fainter notes are mostly the pads' own crosstalk


def load_drums(corpus: Path, training: Path, rendered: Path):
    """For each articulation, by source: drums, each a list of takes from soft to loud."""
    groups = defaultdict(list)
    for path in sorted(corpus.glob("drums/hits/*/*/*.flac")):
        groups[path.parts[-3], f"{path.parent.name}/" + re.sub(r"vl\d+_rr\d+|^\d+-", "", path.stem)].append(path)
    for source in ("frankensnare", "stargate", "sonicpi", "audiophob", "world", JAZZ_KIT):
        for path in sorted(training.glob(f"hits/{source}/*/*")):
            groups[source, f"{source}/{path.parent.name}"].append(path)
    for path in sorted(path for name in ("kits", "percussion") for path in rendered.glob(f"{name}/*/*/*.flac")):
        groups[path.parts[-3].partition("-")[0], f"{path.parts[-3]} {path.stem.partition('-')[0]}"].append(path)
    drums = {name: defaultdict(list) for name in ARTICULATIONS}
    for (source, sound), paths in groups.items():
        for name, (_, _, keys, pattern) in ARTICULATIONS.items():
            if int(sound.split()[1]) in keys if " " in sound else re.search(pattern, sound, re.IGNORECASE):
                takes = sorted((_from_attack(read(path, RINGING.get(name, 0.6))) for path in paths), key=peak_level)
                drums[name][source].append([levelled(take) for take in takes])
    rng = np.random.default_rng(0)
    for name in DRUMS:
        drums[name]["modelled"] = [membrane(name, rng) for _ in range(200)]
    drums["ride"]["modelled"] = [ride(rng) for _ in range(120)]
    return drums


def _from_attack(take):
    return take[max(0, np.argmax(np.abs(take) > 0.05 * np.abs(take).max()) - 24) :]


def load_performances(training: Path, held_out: bool):
    """Each as rows of time, key and velocity. One in eight is held out."""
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
    return [notes for index, notes in enumerate(performances) if (index % 8 == 0) == held_out]


def _excerpt(performances, rng, seconds):
    """Beats and fills, one after the other."""
    parts, now = [], rng.uniform(0.15, 0.6)
    while now < seconds:
        notes = performances[rng.integers(len(performances))]
        start = notes[rng.integers(len(notes)), 0] if notes[-1, 0] > 8 else notes[0, 0]
        part = notes[notes[:, 0] >= start - 0.02].copy()
        part[:, 0] = now + (part[:, 0] - part[0, 0]) * rng.uniform(0.9, 1.25)
        parts.append(part[part[:, 0] < seconds - 0.06])
        now = part[-1, 0] + rng.uniform(0.15, 0.5)
    return np.concatenate(parts)


def _ornamented(notes, rng):
    """With flams, and ghost notes under the snare's ringing."""
    loud = notes[np.isin(notes[:, 1], (38, 40, 48, 45, 43)) & (notes[:, 2] > 60)]
    added = loud[rng.random(len(loud)) < 0.6].copy()
    if rng.random() < 0.5:
        added[:, 0] += rng.uniform(0.07, 0.3)
        added[:, 2] *= rng.uniform(0.1, 0.5)
    else:
        added[:, 0] -= rng.uniform(0.018, 0.045, len(added))
        added[:, 2] *= rng.uniform(0.25, 0.9)
    both = np.concatenate((notes, added))
    return both[np.argsort(both[:, 0])]


def _arranged(notes, held, rng):
    """Any part may keep the time, or none, so that a hi-hat is not taken for granted."""
    pulse = np.isin(notes[:, 1], PULSE_KEYS)
    key = rng.choice([-1, 42, 46, 51, 49, 54, 56, 0], p=[0.42, 0.1, 0.05, 0.2, 0.04, 0.07, 0.03, 0.09])
    if key >= 0:
        notes[pulse, 1] = key
        notes = notes[(notes[:, 1] != 44) | (rng.random() < 0.3)]
    if rng.random() < (0.4 if held == "mallets" else 0.05):  # a tom keeps it
        notes[np.isin(notes[:, 1], PULSE_KEYS), 1] = rng.choice((48, 45, 43, 43))
    # The snare's part goes round the toms, or to its rim.
    for keys, chance in (((48, 45, 43), 0.5 if held == "mallets" else 0.35), ((37,), 0.1)):
        moved = (
            np.isin(notes[:, 1], (38, 40)) & (rng.random(len(notes)) < rng.choice([0.6, 1])) & (rng.random() < chance)
        )
        notes[moved, 1] = rng.choice(keys, moved.sum())
    if rng.random() < 0.2:  # a percussionist joins in
        added = notes[rng.random(len(notes)) < rng.uniform(0.15, 0.6)].copy()
        added[:, 0] += rng.choice([0, rng.uniform(0.08, 0.25)]) + rng.normal(0, 0.01, len(added))
        added[:, 1], added[:, 2] = rng.choice([54, 54, 56, 63]), rng.uniform(60, 120, len(added))
        notes = np.concatenate((notes, added))
    if rng.random() < 0.1:  # a sound check: single strokes
        times = notes[:, 0]
        notes = notes[(np.diff(times, prepend=-1) > 0.03) & (rng.random(len(notes)) < log_uniform(rng, 0.04, 0.3))]
    return _ornamented(notes, rng) if rng.random() < 0.3 else notes[np.argsort(notes[:, 0])]


class Drum(NamedTuple):
    """Each layer is a list of takes, its gain, and its pitch in semitones."""

    layers: list
    level: float
    damping: float
    filters: np.ndarray
    echoes: np.ndarray
    beater: Beater


def _decay(take):
    """Of a levelled take, in nepers a second."""
    return -np.log(rms(np.pad(take, (0, RATE))[RATE // 2 : RATE * 3 // 4]) + 1e-6) / 0.625


def _drum(drums, name, held, rng):
    """One sample, or a blend of two. The snare's wires may buzz along with the other drums."""
    label, sources = ARTICULATIONS[name][0], list(drums[name].values())
    counts = [MOST_DRUMS if source == JAZZ_KIT else len(own) for source, own in drums[name].items()]
    shares = np.sqrt(np.minimum(counts, MOST_DRUMS))
    layers = []
    for gain in [1, decibels(rng.uniform(-9, 0))][: 1 + (rng.random() < 0.3)]:
        own = sources[rng.choice(len(sources), p=shares / shares.sum())]
        layers.append((own[rng.integers(len(own))], gain, rng.normal(0, 2.6 if label in ("tom", "cymbal") else 2)))
    if label == "tom" and rng.random() < 0.3:  # most are recorded from rock kits, and small ones are tuned high
        higher = rng.uniform(2, 7)
        layers = [(takes, gain, semitones + higher) for takes, gain, semitones in layers]
    if label == "snare" and (ringing := drums[name].get("modelled")) and rng.random() < 0.3:  # it is still no tom
        layers.append((ringing[rng.integers(len(ringing))], decibels(rng.uniform(-8, 5)), 0))
    if label in ("tom", "kick") and rng.random() < 0.4:
        layers.append(([buzz(rng)], decibels(rng.uniform(-40, -12 if label == "tom" else -18)), 0))
    damping = rng.choice([0, log_uniform(rng, 2, 25)]) * {"cymbal": 0.05, "tom": 0.5}.get(label, 1)
    if label == "tom" and rng.random() < 0.35:  # most are recorded damped, and a jazz drummer's sing
        damping = -rng.uniform(0, 0.7) * min(4, *(_decay(takes[-1]) for takes, _, _ in layers))
    filters, echoes = random_filters(rng, RATE, 3, 5), random_echoes(rng, RATE, 0.4, 0.003)
    if label == "tom" and rng.random() < 0.35:  # from overhead, it has less body than at its own microphone
        thinner = rng.uniform(4, 14)
        filters = np.vstack((filters, shelf(log_uniform(rng, 200, 600), -thinner / 2, thinner / 2)))
    struck = beater(held, "" if name == "pedal" else label, rng)
    return Drum(layers, LEVELS[name] + rng.normal(0, 3.5), damping, filters, echoes, struck)


def _drummer(drums, performances, rng, length, as_played):
    seconds = length / RATE
    notes, samples, events = _excerpt(performances, rng, seconds), np.zeros(length, np.float32), []
    held = rng.choice(list(CHANCES), p=list(CHANCES.values()))
    notes = notes if as_played else _arranged(notes, held, rng)
    notes = notes[notes[:, 0] < seconds - 0.06]
    softer_from, softer_db = rng.uniform(0.2, 0.7) * seconds, rng.uniform(10, 26) * (rng.random() < 0.22)
    hats, range_db, last = notes[np.isin(notes[:, 1], (42, 22, 44, 46, 26)), 0], rng.uniform(14, 32), {}
    kit, unevenness, cymbal_db = {}, rng.uniform(0.5, 4), rng.normal(0, 4)
    distances = {"hihat": cymbal_db, "cymbal": cymbal_db, "tom": rng.normal(-2, 4)}  # dB
    for time, key, velocity in notes.tolist():
        name = next((name for name, (_, keys, _, _) in ARTICULATIONS.items() if key in keys), None)
        label = name and ARTICULATIONS[name][0]
        if not name or time - last.get(label or name, -1) < 0.017 or (name == "pedal" and velocity < 45):
            continue
        drum = kit[name] = kit.get(name) or _drum(drums, name, held, rng)
        hold = (hats[hats > time + 0.02].min(initial=99) - time) * RATE if label == "hihat" else 1e12
        level = drum.level + range_db * np.log10(velocity / 110) - softer_db * (time > softer_from)
        level += distances.get(label, 0)
        filters = np.vstack((drum.filters, drum.beater.filters, random_filters(rng, RATE, 1, unevenness)))
        echoes = np.vstack((drum.echoes, drum.beater.echoes(rng)))
        for takes, gain, semitones in drum.layers:
            take = takes[int(min(max(velocity / 128 + rng.normal(0, 0.15), 0), 0.999) * len(takes))]
            speed = 2 ** (rng.normal(semitones + TOM_SEMITONES.get(key, 0), 0.1) / 12)
            signed = gain * drum.beater.gain * decibels(level) * (1, -1)[rng.integers(2)]
            rendition = Rendition(signed, speed, hold, 700.0, drum.damping / RATE, drum.beater.attack)
            if label == "tom":  # it fades before its recording ends
                rendition = rendition._replace(hold=0.7 * len(take) / speed, release=0.1 * len(take) / speed)
            play(samples, round(time * RATE), take, rendition, filters, echoes)
        events += [Event(time + 0.0005, time + min(LENGTHS[name], hold / RATE), label)] * bool(label)
        last[label or name] = time
    return samples, events


def _band(library, readers, rng, length, grid):
    """It may have a voice, whose consonants are no hi-hat."""
    players = [partial(band, library), bass, guitar, guitar]
    chosen = [own for own, chance in zip(players, (0.55, 0.65, 0.6, 0.25), strict=True) if rng.random() < chance]
    parts, choice = [player(rng, length, grid) for player in chosen or players[:1]], rng.random()
    played = sum(part * np.float32(decibels(rng.normal(0, 4)) / rms(part)) for part in parts)
    played /= np.float32(rms(played))
    if choice < 0.5:
        voice = song(readers, rng).samples[: length // 2] if choice < 0.3 else None
        voice = (
            talk(library, rng, length, grid) if voice is None else with_treble(soxr.resample(voice, 1, 2, "LQ"), rng)
        )
        played += voice * np.float32(decibels(rng.uniform(-8, 2)) / rms(voice))
    return with_treble(played, rng) if rng.random() < 0.25 else played


def make_scene(library, readers, drums, performances, rng, mode="", as_played=False, seconds=SECONDS, backing=None):
    """`backing` takes the place of the made-up band."""
    length = round(seconds * RATE)
    mode = mode or rng.choice(["alone", "band", "over", "instead"], p=[0.39, 0.35, 0.04, 0.22])
    samples, events = (
        _drummer(drums, performances, rng, length, as_played)
        if mode != "instead"
        else (np.zeros(length, np.float32), [])
    )
    grid = np.unique(np.round([event.onset for event in events] or np.arange(0.2, seconds, 0.25), 2))
    grid = grid[np.diff(grid, prepend=-1) > 0.08]
    if mode == "band" and samples.any():
        other = backing(rng, length) if backing else _band(library, readers, rng, length, grid)
        samples = dulled(samples, rng, RATE, 7000, 14000) if rng.random() < 0.3 else samples
        samples += other * np.float32(rms(samples) * decibels(rng.uniform(-8, 10)) / rms(other))
    elif mode != "alone" or not samples.any():
        level = rms(samples) * decibels(rng.uniform(-15, 0)) if events else 1
        choice = rng.random()
        if choice < 0.04:
            other = soxr.resample(whistles(rng), rng.uniform(0.7, 1.2), 2, "LQ")[:length]
        elif choice < 0.14:
            other = _band(library, readers, rng, length, grid)
        elif choice < 0.55:
            other = distractor(library, rng, length, grid, [0.38, 0.29, 0.27, 0.06])
        else:
            other = nothing(library, rng, length)
        samples += other * np.float32(level / rms(other))
    return Recording(Mixer(library, VENUE).mix(samples, rng)[0], events)
