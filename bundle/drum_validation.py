"""Writes drummers to choose the bundled `drums` on: python -m bundle.drum_validation CORPUS TRAINING FOLDER

Performances that it does not rehearse are played on the kits of Debian's `hydrogen-drumkits` and `hydrogen-data`, from
which nothing that we ship is learned. The rooms and the bands' notes are those of the rehearsal.
"""

import re
import sys
from pathlib import Path

import numpy as np
import soundfile

from bundle.drum_scenes import load_performances, make_scene
from bundle.library import levelled, load_library, peak_level
from bundle.singer import load_readers
from bundle.synthetic_hits import RATE
from bundle.validation import hydrogen_kit
from livedetect.files.event_writer import event_writer

KITS = "BJA_Pacific|ColomboAcousticDrumkit|ForzeeStereo|GMRockKit|Millo_MultiLayered2|The Black Pearl 1.0|VariBreaks"
PERCUSSION = "Gimme A Hand 1.0"
NAMES = {
    "kick": "kick|bassdrum",
    "snare": "^(?!.*(roll|rim click)).*snare",
    "stick": "stick$|rim click",
    "closed": "closed|hat . cl",
    "pedal": "hat.*(pedal|pd)|pedal hh",
    "open": r"open|hat . op",
    "tom": "tom( |hi|$)",
    "ride": "^(paiste )?(ride|bell)",
    "crash": "^(?!ride|.*(choke|bell|bow)).*(crash|china)",
    "shaken": "tambourine|maraca",
    "bell": "cowbell|agogo|clave|woodblock",
    "hand": "bongo|clap",
}
SCENES = 16  # of each kit, alone and in a band


def _drums(kit, name):
    """A kit that lacks a drum borrows it."""
    for source in (kit, PERCUSSION, "GMRockKit"):
        if drums := list(hydrogen_kit(source, re.compile(f".*?(?:{NAMES[name]}).*", re.IGNORECASE), 2)):
            return {source: [[levelled(take) for take in sorted(takes, key=peak_level)] for takes in drums]}


def main(corpus, training, folder):
    material = load_library(corpus, training, 0), load_readers(training)
    performances = [own for own in load_performances(training, True) if own[-1, 0] > 8]  # beats, and no fills
    for number, kit in enumerate(KITS.split("|")):
        drums = {name: _drums(kit, name) for name in NAMES}
        for index in range(2 * SCENES):
            mode, rng = ("alone", "band")[index % 2], np.random.default_rng([7, number, index])
            scene, path = (
                make_scene(*material, drums, performances, rng, mode, as_played=index % 8 < 6),
                folder / mode / f"{number}-{index}.flac",
            )
            path.parent.mkdir(parents=True, exist_ok=True)
            soundfile.write(path, scene.samples / max(1, np.abs(scene.samples).max()), RATE, "PCM_24")
            with event_writer(path.with_suffix(".tsv"), {}, several=False) as write:
                for event in scene.events:
                    write(event, path)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
