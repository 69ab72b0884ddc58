"""Makes the bundled `drums`: python -m bundle.drums CORPUS TRAINING

It stands for any kit, so it has a tracker of its own, trained on drummers' performances and on random beats.
"""

import sys
from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from bundle import render
from bundle.drum_scenes import SECONDS, load_drums, load_performances, make_scene
from bundle.library import BUILD, CREDITS, SEED, levelled, load_library, read
from bundle.singer import load_readers
from bundle.tracker_network import trained
from livedetect import Dictionary
from livedetect.dictionary.file import BUNDLED_FOLDER
from livedetect.learning.augment.scenes import Scenes
from livedetect.learning.examples.reading import read_material
from livedetect.learning.examples.sources import survey
from livedetect.learning.learned.fit import leaning
from livedetect.learning.pipeline import learn_from
from livedetect.settings.presets import load_preset

MINUTES, STEPS, RATE = 1000, 12000, 1.5e-3
# Log odds that are added to each label's onsets. The network doubts kits that it has not heard.
LEANING = {"cymbal": 1.4, "hihat": 1.1, "kick": 0.8, "snare": 1.1, "tom": 0.6}
PERFORMANCES = 0.92  # of the scenes; the others are random beats
SETTINGS = {"tracker": "learned", "start_from": "", "variation": 1.4, "seed": SEED}
SETTINGS |= {"wait_ms": 6, "patience_ms": 54, "lockout_ms": 18, "updates": 5, "tolerance": 0.03}
EFFORT = {"rehearsal_minutes": MINUTES, "training_steps": STEPS}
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
    brief = load_preset("drums").changed(SETTINGS | {"rehearsal_minutes": 0.1, "training_steps": 10})
    sources = [*sorted(corpus.glob("drums/hits/*")), *sorted(BUILD.glob("kits/*")), BUILD / "band"]
    material, settings = read_material(survey(sources).files, brief, lambda done: None)[0], brief.changed(EFFORT)
    dictionary = replace(learn_from(material, brief, None, lambda stage, done: None)[0], settings=settings)
    dictionary = dictionary.with_tracker(design=settings.kind.designs["kit"])
    scenes = DrumScenes(corpus, training, Scenes(material, dictionary.labels, settings))
    credits = f"{OWN_CREDITS}\n{CREDITS.replace('The shared tracker', 'Also')}"
    start = Dictionary.load("drums")
    dictionary = trained("drums", replace(dictionary, credits=credits), scenes, MINUTES, STEPS, RATE, start)
    leaning(dictionary, [LEANING[label] for label in dictionary.labels]).save(BUNDLED_FOLDER / "drums.ldict")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
