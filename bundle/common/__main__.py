"""Builds common.ldict, which holds the sixteen labels and no model: python -m bundle.common"""

import numpy as np

from livedetect.core.settings.presets import load_preset
from livedetect.decomposition.templates import Templates
from livedetect.dictionary import BUNDLED_FOLDER, Dictionary
from livedetect.tracking.common.sounds import USUAL
from livedetect.tracking.common.tracker import CommonTracker

LOUD = 10 ** (-20 / 20)  # the RMS level of velocity 1
BAND = 7500  # Hz, up to which the model hears
CREDITS = "YAMNet by Google (Apache-2.0), which was trained on AudioSet and has its classes (CC BY 4.0)."

settings = load_preset("scene").changed({"tracker": "common", "start_from": ""})
flat = np.full((len(USUAL), settings.band_count), LOUD / np.sqrt(settings.band_count), np.float32)
tracker = CommonTracker(tuple((name,) for name in USUAL))
kit = Dictionary(tuple(USUAL), settings, Templates(flat, np.arange(len(USUAL))), tracker, CREDITS, band=BAND)
kit.save(BUNDLED_FOLDER / "common.ldict")
