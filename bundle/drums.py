"""Makes the bundled `drums`: python -m bundle.drums CORPUS TRAINING

It stands for any kit, so it has a tracker of its own, trained on drummers' performances and on random beats.
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from bundle import render
from bundle.drum_scenes import SECONDS, load_drums, load_performances, make_scene
from bundle.library import BUILD, CREDITS, SEED, levelled, load_library, read
from livedetect import Dictionary
from livedetect.dictionary.file import BUNDLED_FOLDER
from livedetect.engine.analysis import Plan
from livedetect.learning.augment.scenes import Scenes
from livedetect.learning.examples.reading import read_material
from livedetect.learning.examples.sources import find_files
from livedetect.learning.pipeline import learn_from
from livedetect.learning.rehearsal import rehearse
from livedetect.learning.tracker import USUAL_RATE
from livedetect.learning.training import SHARDS, Trainer, first_layers
from livedetect.settings.presets import load_preset

# Each stage's rounds, share of performances, and learning rate. The second has more bands, and toms of every size.
STAGES = ((2, 0.7, USUAL_RATE), (1, 0.5, USUAL_RATE / 2))
MINUTES, STEPS = 130, 4000  # a round
SETTINGS = {"tracker": "learned", "start_from": "", "variation": 1.4, "seed": SEED, "wait_ms": 6, "lockout_ms": 18}
EFFORT = {"rehearsal_minutes": 3 * MINUTES, "training_steps": 3 * STEPS}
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
        self._drums, self._performances = load_drums(corpus, training, BUILD), load_performances(training)
        beats.seconds, self.stage = SECONDS, 0

    def make(self, rng):
        if rng.random() < STAGES[self.stage][1]:
            return make_scene(self._library, self._drums, self._performances, rng, bool(self.stage))
        return self._beats.make(rng)


def main(corpus, training):
    threadpool_limits(1)
    for name, make in (("kits", render.drums), ("band", lambda folder: render.bands(folder / "_background"))):
        if not (BUILD / name).exists():
            make(BUILD / f"{name}.partial")
            (BUILD / f"{name}.partial").rename(BUILD / name)
    brief = load_preset("drums").changed(SETTINGS | {"rehearsal_minutes": 0.1, "training_steps": 10})
    sources = [*sorted(corpus.glob("drums/hits/*")), *sorted(BUILD.glob("kits/*")), BUILD / "band"]
    material, settings = read_material(find_files(sources), brief, lambda done: None)[0], brief.changed(EFFORT)
    dictionary = replace(learn_from(material, brief, None, lambda stage, done: None)[0], settings=settings)
    plan, rng = Plan(dictionary), np.random.default_rng(SEED)
    scenes = DrumScenes(corpus, training, Scenes(material, dictionary.labels, settings))
    layers = first_layers(plan.wiring, dictionary.labels, None, rng)
    for scenes.stage, (rounds, _, rate) in enumerate(STAGES):
        checkpoint, rng = (
            BUILD / f"drums-{scenes.stage}.ldict",
            np.random.default_rng([SEED, 1]) if scenes.stage else rng,
        )
        if not checkpoint.exists():
            trainer = Trainer(layers, plan.wiring, rounds * STEPS, rate, rng)
            with ThreadPoolExecutor(SHARDS) as pool:
                for index in range(2 * scenes.stage, 2 * scenes.stage + rounds):
                    heard = rehearse(plan, scenes, np.ones(1, bool), MINUTES, [SEED, index], pool, lambda done: None)
                    trainer.train(heard, STEPS, pool, lambda done: None)
            replace(dictionary, layers=trainer.layers).save(checkpoint)
        layers = list(Dictionary.load(checkpoint).layers)
    credits = f"{OWN_CREDITS}\n{CREDITS.replace('The shared tracker', 'Also')}"
    replace(dictionary, layers=tuple(layers), credits=credits).save(BUNDLED_FOLDER / "drums.ldict")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
