"""Reads the kits of Debian's Hydrogen packages. Designs are chosen on them, and nothing that ships learns from them."""

import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import soundfile
import soxr

from bundle.training.sounds.synthetic_hits import RATE

HYDROGEN = Path("/usr/share/hydrogen/data/drumkits")


def hydrogen_kit(name, pattern, seconds=1):
    """Yield the takes of each of a kit's instruments whose name matches the pattern, from their onsets."""
    text = re.sub(r'xmlns="[^"]*"', "", (HYDROGEN / name / "drumkit.xml").read_text())
    for instrument in ElementTree.fromstring(text.encode()).iter("instrument"):
        paths = [path for file in instrument.iter("filename") if (path := HYDROGEN / name / file.text).exists()]
        if paths and re.fullmatch(pattern, instrument.findtext("name")):
            files = [soundfile.read(path, always_2d=True) for path in paths]
            takes = [
                soxr.resample(samples[: seconds * rate, 0], rate, RATE).astype(np.float32) for samples, rate in files
            ]
            yield [take[max(0, np.argmax(np.abs(take) > 0.08 * np.abs(take).max()) - 32) :] for take in takes]
