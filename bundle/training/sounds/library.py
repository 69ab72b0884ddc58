"""The sounds that shipped trackers learn from, by source. Some sources can be held out, to choose designs on."""

import math
import os
import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
import soxr
from scipy.signal import butter, sosfilt

from bundle.training.sounds import synthetic_everyday
from bundle.training.sounds.synthetic_hits import RATE, synthetic_sound, vocal_sound
from livedetect.learning.examples.segments import find_sounds

BUILD = Path(__file__).parents[3] / "build"
SEED = 0
HELD_OUT = ("world", "beatbox", "mridangam-e", "mridangam-dsh", "gogodze")
HELD_OUT_PLACES = ("boat-1", "stream-2", "thunderstorm-2", "wind-2")
MACHINES = 90
PLACES_CREDITS = (
    "places by Digifish music, SDLx, Luftrum, Corsica_S and D W (CC BY), and by kvgarlic, ezwa, Lisa Redfern, "
    "felix.blume and inchadney (public domain or CC0)."
)
CREDITS = (
    "The shared tracker: Frankensnare and Gogodze Phu Vol II by Karoryfer Lecolds, FreePats, the Stargate sample pack, "
    "Sonic Pi, Audiophob and Kenney (CC0); MuldjordKit by Lars Muldjord, beatbox by Jeroen Janssens, LibriSpeech by "
    "V. Panayotov, G. Chen, D. Povey and S. Khudanpur, and OpenAIR (CC BY 4.0); mridangam by Akshay Anantapadmanabhan, "
    "ESC-10 by Karol Piczak, and OpenClonk (CC BY 3.0); keys by Thomas Lai (MIT); notes by MTG, Xavier Hosxe "
    "(CC BY 4.0), Greg Sullivan (CC BY 3.0), Ethan Winer, Akai, bigcat instruments and sfzinstruments "
    "(public domain or CC0); Virtuosity Drums by Versilian Studios and Karoryfer Samples (CC0); " + PLACES_CREDITS
)


class Library(NamedTuple):
    families: dict  # by source: sounds, each a list of takes
    speech: list
    everyday: dict  # by class and recording
    notes: list
    rooms: list
    claps: list
    places: list  # real ones
    machines: list  # made-up engines, ventilation and wind
    handling: list  # knocks and scrapes of things on a table


def sized(effort, least=1):
    """BUNDLE_SIZE, a share of the usual effort, makes a trial build."""
    return max(least, math.ceil(effort * float(os.environ.get("BUNDLE_SIZE", 1))))


def read(path, seconds=None):
    """Return a file's sound, or its first seconds, in one channel at RATE."""
    channels, rate = soundfile.read(path, dtype="float32", always_2d=True)
    samples = channels.mean(axis=1)
    return soxr.resample(samples[: seconds and round(seconds * rate)], rate, RATE)


def peak_level(stroke):
    """The RMS level of its loudest 16 ms."""
    return np.sqrt(np.add.reduceat(np.square(stroke), np.arange(0, len(stroke), 512)).max() / 512) + 1e-9


def levelled(stroke):
    return stroke / np.float32(peak_level(stroke))


def with_treble(speech, rng):
    """The recordings end at 8 kHz, which must not give speech away: mirror what lies just below."""
    upper = sosfilt(butter(4, 3000, "high", fs=RATE, output="sos"), speech)
    mirrored = upper * np.resize([1, -1], len(upper)) * rng.uniform(0.1, 0.7)
    return (speech + mirrored).astype(np.float32)


def _kit_sounds(kit):
    groups = defaultdict(list)
    for path in sorted(kit.glob("*/*.flac")):
        groups[path.parent.name, re.sub(r"_vl\d+_rr\d+|^\d+-", "", path.stem)].append(read(path, 0.8))
    return list(groups.values())


def load_places(training: Path, held_out: bool):
    paths = sorted(training.glob("places/*.ogg"))
    return [read(path) for path in paths if (path.stem in HELD_OUT_PLACES) == held_out]


def _machines(rng):
    kinds = (synthetic_everyday.machine, synthetic_everyday.wind, synthetic_everyday.gusts)
    return [kinds[index % len(kinds)](rng).astype(np.float32) for index in range(MACHINES)]


def load_library(corpus: Path, training: Path, synthetic=1000):
    rng, families = np.random.default_rng(0), defaultdict(list)
    for folder in sorted(training.glob("hits/*/*/")):
        source = folder.parent.name
        family = f"{source}-{folder.name.rpartition('-')[2]}" if source == "mridangam" else source
        families[family].append([read(path, 0.8) for path in sorted(folder.iterdir())])
    for kit in sorted(corpus.glob("drums/hits/*/")):
        families[kit.name] = _kit_sounds(kit)
    speech = [read(path) for path in sorted(training.glob("speech/*"))]
    speech = [with_treble(samples, rng) if index % 2 else samples for index, samples in enumerate(speech)]
    for samples in speech[1::2]:  # syllables after a pause, for those who teach their voice
        spans = [(start, end) for start, end in find_sounds(samples, RATE, "hits") if end - start > 2000]
        families["syllables"] += [[samples[start:end][:6400]] for start, end in spans[:3]]
    notes = [read(path, 1.2) for path in sorted(training.glob("notes/*/*/*"))[::2]]
    notes += [read(path, 1.2) for path in sorted(corpus.glob("guitar/learn/*/*.flac"))]
    notes += [read(path, 1.2) for path in sorted(corpus.glob("piano/notes/splendid/*/*.flac"))[::2]]
    families["synthetic"] = [synthetic_sound(rng, 10) for _ in range(synthetic)]
    families["vocal"] = [vocal_sound(rng, 10) for _ in range(synthetic)]
    everyday = defaultdict(list)
    for path in sorted(training.glob("everyday/*/*")):
        everyday[path.parent.name, path.stem.split("-")[1]].append(read(path))
    rooms = [read(path) for path in sorted(training.glob("rooms/*.flac"))]
    things = sorted((*training.glob("hits/kenney/rpg-*/*"), *training.glob("hits/kenney/casino-*/*")))
    return Library(
        families={name: [[levelled(take) for take in sound] for sound in sounds] for name, sounds in families.items()},
        speech=speech,
        everyday=dict(everyday),
        notes=[levelled(note) for note in notes],
        rooms=[room[max(0, np.argmax(np.abs(room) > 0.3 * np.abs(room).max()) - 4) :] for room in rooms],
        claps=[levelled(read(path, 0.12)) for path in sorted(training.glob("hits/*/*clap*/*"))],
        places=load_places(training, held_out=False),
        machines=_machines(rng),
        handling=[levelled(read(path, 0.8)) for path in things],
    )
