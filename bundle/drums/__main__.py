"""Makes the bundled `drums`: python -m bundle.drums CORPUS TRAINING

It stands for any kit, so it has a tracker of its own, trained on drummers' performances and on random beats.
"""

import sys
from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from bundle.drums.scenes import SECONDS, load_drums, load_performances, make_scene
from bundle.training.sounds import render
from bundle.training.sounds.library import BUILD, CREDITS, SEED, levelled, load_library, read
from bundle.training.sounds.singer import load_readers
from bundle.training.tracker_network import Recipe, averaged, trained
from livedetect.core.settings.presets import load_preset
from livedetect.dictionary.file import BUNDLED_FOLDER
from livedetect.learning.augment.scenes import Scenes
from livedetect.learning.examples.reading import read_material
from livedetect.learning.examples.sources import survey
from livedetect.learning.learned.fit import leaning
from livedetect.learning.pipeline import learn_from
from livedetect.tracking.designs import designs_for

RECIPE = Recipe(1320, 64000, 2e-3, samples=2048, scenes=48, memory_steps=44, hindsight=3.0, colour_db=5.0, dropout=0.1)
# Two runs, and their shares in the mean of their weights. From one seed they stay close enough for that,
# and the mean does better beside a band. With equal shares, it takes rooms for drummers.
RUNS = {RECIPE._replace(steps=36000): 0.2, RECIPE: 0.8}
# Log odds that are added to each label's onsets. The network doubts kits that it has not heard.
LEANING = {"cymbal": 1.2, "hihat": 1.5, "kick": 0.9, "snare": 1.4, "tom": 0.8}
PERFORMANCES = 0.92  # of the scenes; the others are random beats
SETTINGS = {"tracker": "learned", "start_from": "", "variation": 1.4, "seed": SEED}
SETTINGS |= {"wait_ms": 6, "patience_ms": 54, "lockout_ms": 18, "updates": 5, "tolerance": 0.03}
OWN_CREDITS = (
    "Groove MIDI Dataset by Magenta (CC BY 4.0); FluidR3 GM by Frank Wen and MuseScore General by S. Christian Collins "
    "(MIT)."
)


class DrumScenes:
    seconds = SECONDS

    def __init__(self, corpus, training, beats):
        library = load_library(corpus, training, 0)
        chords = [levelled(read(path)) for path in sorted(BUILD.glob("band/_background/*"))]
        self._library, self._beats = library._replace(notes=library.notes + 2 * chords), beats
        self._drums, self._performances = load_drums(corpus, training, BUILD), load_performances(training, False)
        self._readers, beats.seconds = load_readers(training), SECONDS

    def make(self, rng):
        if rng.random() < PERFORMANCES:
            return make_scene(self._library, self._readers, self._drums, self._performances, rng)
        return self._beats.make(rng)


def main(corpus, training):
    threadpool_limits(1)
    renderers = {"kits": render.drums, "percussion": render.percussion}
    for name, make in (renderers | {"band": lambda folder: render.bands(folder / "_background")}).items():
        if not (BUILD / name).exists():
            make(BUILD / f"{name}.partial")
            (BUILD / f"{name}.partial").rename(BUILD / name)
    settings = load_preset("drums").changed(SETTINGS)
    brief = settings.changed({"rehearsal_minutes": 0.1, "training_steps": 10})
    sources = [*sorted(corpus.glob("drums/hits/*")), *sorted(BUILD.glob("kits/*")), BUILD / "band"]
    material = read_material(survey(sources).files, brief, lambda done: None)[0]
    dictionary = replace(learn_from(material, brief, None, lambda stage, done: None)[0], settings=settings)
    dictionary = dictionary.with_tracker(design=designs_for(settings).by_name["kit"])
    scenes = DrumScenes(corpus, training, Scenes(material, dictionary.labels, settings))
    credits = f"{OWN_CREDITS}\n{CREDITS.replace('The shared tracker', 'Also')}"
    dictionary = replace(dictionary, credits=credits)
    runs = [trained("drums", dictionary, scenes, recipe) for recipe in RUNS]
    dictionary = averaged(runs, list(RUNS.values()))
    leaning(dictionary, [LEANING[label] for label in dictionary.labels]).save(BUNDLED_FOLDER / "drums.ldict")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
