"""Makes the bundled `piano` or `instruments`: python -m bundle.notes NAME CORPUS TRAINING

`piano` starts from random weights. `instruments` starts from the tracker of `piano`, so build that first.
"""

import re
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from bundle.notes.pianist import Pianist, load_performances, load_pianos
from bundle.notes.players import bass_line, driven, power_chords, under_the_lowest_note, whistled
from bundle.notes.stage import on_stage
from bundle.training.sounds import render
from bundle.training.sounds.guitarist import strumming
from bundle.training.sounds.library import BUILD, CREDITS, load_library
from bundle.training.sounds.singer import SECONDS, load_readers, song
from bundle.training.tracker_network import Recipe, trained
from livedetect import Dictionary
from livedetect.core.settings.presets import load_preset
from livedetect.dictionary.file import BUNDLED_FOLDER
from livedetect.learning.augment.music import NotePlayer
from livedetect.learning.examples.material import Material
from livedetect.learning.examples.reading import read_material
from livedetect.learning.examples.sources import survey
from livedetect.learning.learned.fit import leaning
from livedetect.learning.lesson import plain_templates
from livedetect.learning.pipeline import labels_for
from livedetect.learning.templates.single_frames import TemplateLearner
from livedetect.tracking.designs import designs_for
from livedetect.tracking.learned.tracker import LearnedTracker

LEANING = {"piano": 0.0, "instruments": 1.0}  # the network doubts real singers
GUITARS = re.compile(r"guitar|[-/]2[4-7]$")
BASSES = re.compile(r"/bass(-plucked)?$|/3[23]$")
# The shares of the scenes of `instruments`.
PLAYING = {
    "any": 0.13, "recorded": 0.10, "guitar": 0.22, "power chords": 0.06, "bass": 0.04, "low bass": 0.04,
    "song": 0.32, "whistling": 0.02, "nothing": 0.07,
}  # fmt: skip
PIANO_CREDITS = (
    "Salamander Grand Piano by Alexander Holm (CC BY 3.0); Headroom Piano by Bengt Nilsson and GiantMIDI-Piano by "
    "ByteDance (CC BY 4.0); Splendid Grand Piano by Akai (public domain); Upright Piano KW and a classical guitar by "
    "FreePats (CC0); University of Iowa piano samples by Lawrence Fritts (unrestricted); FluidR3 GM by Frank Wen and "
    "MuseScore General by S. Christian Collins (MIT)."
)


class Scenes(NamedTuple):
    make: Callable
    seconds: float = SECONDS


def piano(corpus, training, library):
    folders = [*sorted(corpus.glob("piano/notes/*")), *sorted(BUILD.glob("notes/pianos/*"))]
    pianist, settings = Pianist(load_pianos(folders), load_performances(training)), load_preset("piano")

    def make(rng):
        return on_stage(pianist.scene(rng) if rng.random() > 0.18 else None, library, rng, talk=0.6)

    return _templates(_material(folders, settings), settings, "piano"), Scenes(make)


def instruments(corpus, training, library):
    settings, readers = load_preset("pitched"), load_readers(training)
    folders = [*sorted(training.glob("notes/*")), *sorted(BUILD.glob("notes/instruments/*")), corpus / "guitar/learn"]
    material = _material(folders, settings)
    dictionary = _templates(material, settings, "held")
    dictionary = replace(dictionary, settings=settings.changed({"wait_ms": settings.held_wait_ms, "held_wait_ms": 0}))

    def player(chosen):
        return NotePlayer(Material([e for e in material.examples if chosen(e.voice)]), dictionary.labels, settings)

    anyone = player(lambda voice: True)
    recorded = player(lambda voice: str(training) in voice)
    guitarist = player(GUITARS.search)
    bassist = player(BASSES.search)

    def played(rng):
        match rng.choice(list(PLAYING), p=list(PLAYING.values())):
            case "any":
                return anyone.scene(rng, SECONDS)
            case "recorded":
                return recorded.scene(rng, SECONDS)
            case "guitar":
                return guitarist.scene(rng, SECONDS, strumming(rng, SECONDS) if rng.random() < 0.6 else None)
            case "power chords":
                return driven(guitarist.scene(rng, SECONDS, power_chords(rng)), rng)
            case "bass":
                return bassist.scene(rng, SECONDS, bass_line(rng, span=14))
            case "low bass":
                return under_the_lowest_note(bassist.scene(rng, SECONDS, bass_line(rng, span=4)), rng)
            case "song":
                return song(readers, rng)
            case "whistling":
                return whistled(rng)
        return None

    def make(rng):
        return on_stage(played(rng), library, rng, talk=0, dry=0.3)

    return dictionary, Scenes(make)


def _material(folders, settings):
    return read_material(survey(folders).files, settings, lambda done: None)[0]


def _templates(material, settings, design):
    labels = labels_for(material, settings, None)
    rises = TemplateLearner(settings, labels, rising=True).learn(material, None, lambda done: None)
    plain = plain_templates(material, settings, labels, None, lambda stage, done: None)
    return replace(plain, tracker=LearnedTracker(designs_for(settings).by_name[design], rises))


# What makes its templates and scenes, and how it is trained.
RECIPES = {"piano": (piano, Recipe(600, 20000, 1.5e-3)), "instruments": (instruments, Recipe(520, 14000, 2e-3))}


def main(name, corpus, training):
    threadpool_limits(1)
    if not (BUILD / "notes").exists():
        render.pitched(BUILD / "notes.partial")
        (BUILD / "notes.partial").rename(BUILD / "notes")
    prepare, recipe = RECIPES[name]
    dictionary, scenes = prepare(corpus, training, load_library(corpus, training, 0))
    dictionary = replace(dictionary, credits=f"{PIANO_CREDITS}\n{CREDITS.replace('The shared tracker', 'Also')}")
    start = Dictionary.load("piano") if name == "instruments" else None
    made = trained(name, dictionary, scenes, recipe, start)
    leaning(made, [LEANING[name]]).save(BUNDLED_FOLDER / f"{name}.ldict")


if __name__ == "__main__":
    main(sys.argv[1], *map(Path, sys.argv[2:]))
